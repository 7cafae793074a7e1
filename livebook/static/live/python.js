// Starts Pyodide, with NumPy, matplotlib and canorm_lite, from the site's bundles.

import { ON_DEMAND, readBundles, readManifest } from "./bundles.js";

const NOWHERE = "https://bundles.invalid/"; // where Pyodide looks for its files: see `serve`
const IMPORTS = `
import gc, os, site, sys
os.environ["PYTHONTZPATH"] = site.getsitepackages()[0] + "/pytz/zoneinfo"
os.environ["MPLBACKEND"] = "agg"
sys.dont_write_bytecode = True
gc.disable()  # Imports make many objects and little garbage.
import matplotlib.artist
# A third of matplotlib's import would go on writing tables of keywords into its docstrings.
matplotlib.artist.kwdoc = lambda artist: "See matplotlib's documentation."
matplotlib.artist.Artist._update_set_signature_and_docstring = classmethod(lambda cls: None)
import livebook.worker.session
gc.freeze()
gc.enable()
`;

const importModule = async (bytes) => import(URL.createObjectURL(new Blob([await bytes], { type: "text/javascript" })));

// Pyodide fetches two files itself, and waits for ever if that fails. So it gets them from memory.
function serve(files) {
  const plainFetch = globalThis.fetch.bind(globalThis);
  globalThis.fetch = async (url, options) => {
    if (!String(url).startsWith(NOWHERE)) return plainFetch(url, options);
    const bytes = await files[String(url).slice(NOWHERE.length)];
    return new Response(bytes, { headers: { "Content-Type": "application/wasm" } });
  };
}

async function startPyodide(files, info) {
  const [{ loadPyodide }, { default: createPyodideModule }] = await Promise.all([
    importModule(files["pyodide.mjs"]),
    importModule(files["pyodide.asm.mjs"]),
  ]);
  serve(files);
  const lockFileContents = { info, packages: {} };
  return loadPyodide({ indexURL: NOWHERE, stdLibURL: `${NOWHERE}stdlib`, createPyodideModule, lockFileContents });
}

// Returns Pyodide, and a function that adds bundles and says whether any was new.
export async function loadPython(onProgress) {
  const manifest = await readManifest();
  const first = Object.keys(manifest.bundles).filter((name) => !ON_DEMAND.includes(name));
  const files = await readBundles(manifest, first, onProgress);
  const [python] = await Promise.all([startPyodide(files, manifest.info), ...Object.values(files)]);

  // Unpacking, unlike loadPackage, compiles only the extension modules that are imported.
  const extractDir = python.runPython("import site; site.getsitepackages()[0]");
  python.unpackArchive(await files.packages, "zip", { extractDir });
  python.unpackArchive(await files.sources, "zip");
  for (const name of first) delete files[name];

  const added = new Set();
  async function add(names) {
    const absent = names.filter((name) => !added.has(name));
    if (!absent.length) return false;
    const archives = await Promise.all(Object.values(await readBundles(manifest, absent, onProgress)));
    for (const archive of archives) python.unpackArchive(archive, "zip", { extractDir });
    python.runPython("import importlib; importlib.invalidate_caches()");
    for (const name of absent) added.add(name);
    return true;
  }

  try {
    python.runPython(IMPORTS);
  } catch {
    await add(["rest"]); // the package has come to import something that collect.py does not
    python.runPython(IMPORTS);
  }
  return { python, add };
}
