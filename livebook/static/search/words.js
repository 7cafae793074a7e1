// Sphinx's query splitter. It drops accents, as search.py does for the index.
/* exported splitQuery */
var splitQuery = (text) =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").match(/[\p{L}\p{N}_]+/gu) ?? [];
