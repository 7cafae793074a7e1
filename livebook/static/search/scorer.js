// Sphinx's scorer. A page scores the mean of its weights (see search.py) for the query's words.
// That puts a title before a heading, and a heading before the text, where mentions are counted.
Scorer.score = ([page, title, anchor, objectKind]) => {
  const IN_TITLE = 300;
  const NAME_AS_CODE = 1000; // "ca.recover" can mean nothing else
  const EXACT_NAME = 99; // after a heading, before any amount of text
  const PART_OF_NAME = 15; // level with a passing mention
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const words = splitQuery(query.toLowerCase());
  if (objectKind) {
    if (title.toLowerCase().split(".").pop() !== words.at(-1)) return PART_OF_NAME;
    return /\w[._]\w/.test(query) ? NAME_AS_CODE : EXACT_NAME;
  }
  const stemmer = new Stemmer();
  const stems = words.filter((word) => !stopwords.includes(word)).map((w) => stemmer.stemWord(w));
  const weights = WORD_WEIGHTS[page];
  const total = stems.reduce((sum, s) => sum + (Object.hasOwn(weights, s) ? weights[s] : 0), 0);
  const score = total / (stems.length || 1);
  // A matching section goes just ahead of its page, unless the whole page is about the query.
  return anchor ? score + (score < IN_TITLE ? 0.1 : -0.1) : score;
};
