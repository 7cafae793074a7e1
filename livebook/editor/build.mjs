// Bundles codemirror.js into static/live/vendor, with the licence of every package in the bundle.
// The result is committed, so that building the book needs Python alone.

import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const vendor = "../static/live/vendor";
const { metafile } = await build({
  entryPoints: ["codemirror.js"],
  outdir: vendor,
  bundle: true,
  minify: true,
  format: "esm",
  metafile: true,
  banner: { js: "// CodeMirror 6, MIT licence: see LICENSE.txt. Made by livebook/editor/build.mjs." },
});

const folders = Object.keys(metafile.inputs).flatMap((path) => path.match(/^\.\.\/node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
const notices = [...new Set(folders)].sort().map((folder) => {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  return `${name} ${version}\n\n${readFileSync(`${folder}/LICENSE`, "utf8")}`;
});
writeFileSync(`${vendor}/LICENSE.txt`, notices.join(`\n${"-".repeat(79)}\n`));
