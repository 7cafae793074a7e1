// Starts Pyodide under Node.js, runs collect.py in it, and saves the archives that it makes.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const { runtime, info, wheels, out } = JSON.parse(process.argv[2]);

try {
  const { loadPyodide } = await import(pathToFileURL(join(runtime, "pyodide.mjs")));
  const python = await loadPyodide({ indexURL: runtime, lockFileContents: { info, packages: {} } });
  const extractDir = python.runPython("import site; site.getsitepackages()[0]");
  for (const name of wheels) {
    python.unpackArchive(new Uint8Array(readFileSync(join(runtime, name))), "zip", { extractDir });
  }
  python.runPython(readFileSync(new URL("collect.py", import.meta.url), "utf8"));
  for (const name of python.FS.readdir(".").filter((name) => name.endsWith(".zip"))) {
    writeFileSync(join(out, name), python.FS.readFile(name));
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
