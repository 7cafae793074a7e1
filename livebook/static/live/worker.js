// The Web Worker: loads Python once, then does one job at a time with session.py.

import { loadPython } from "./python.js";

// On iOS, Pyodide calls C functions through JavaScript, and such a call cannot be suspended.
// This is the test by which it decides so.
const isIOS = /iPad|iPhone|iPod/.test(navigator.userAgent) || (navigator.platform === "MacIntel" && navigator.maxTouchPoints > 1);
const canSuspend = "Suspending" in WebAssembly && !isIOS;

let failure = null; // the running job's error, which waits in case a second try mends it

// What session.py sees of the page.
const page = {
  wish: "continue",
  files: null, // the contents of the reader's own, by the name of their control

  post(json, pixels) {
    const message = JSON.parse(json);
    if (message.type === "error") failure = message;
    else if (pixels) postMessage({ ...message, pixels: pixels.buffer }, [pixels.buffer]);
    else postMessage(message);
  },

  // Resolves in a later task, so that messages from the page are read first.
  pause() {
    return new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(null);
    });
  },
};

const fail = (error) => postMessage({ type: "failed", reason: String(error?.message ?? error).trim().split("\n").at(-1) });

async function start() {
  const { python, add } = await loadPython((progress) => postMessage({ type: "loading", ...progress }));
  const { Job } = python.pyimport("livebook.worker.session");
  const advanceJob = Job.advance;

  async function attempt(request) {
    failure = null;
    postMessage({ type: "begun" });
    const job = Job(JSON.stringify(request), page);
    while (page.wish !== "stop" && (canSuspend ? await advanceJob.callPromising(job) : advanceJob(job))) await page.pause();
    job.destroy();
  }

  async function run(request) {
    await add(request.bundles ?? []);
    page.files = new Map();
    for (const [name, file] of Object.entries(request.files ?? {})) page.files.set(name, await file.arrayBuffer());
    do await attempt(request);
    while (failure?.lacking && (await add(failure.lacking)));
    postMessage({ type: "done", failure });
  }

  onmessage = ({ data: { wish, request } }) => {
    page.wish = wish;
    if (request) run(request).catch(fail);
  };
  postMessage({ type: "booted" });
}

onunhandledrejection = (event) => fail(event.reason);
start().catch(fail);
