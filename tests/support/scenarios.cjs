const { execFile } = require("node:child_process");
const { join } = require("node:path");

/**
 * Calls the export `name` of the ES module `file` in a new Node process, and gives what it returned, through JSON.
 * There it runs on the built package at full speed, may block its main thread, and is ended if it hangs.
 */
function runScenario(file, name, { args = [], flags = [], timeout = 290_000 } = {}) {
  const command = [...flags, join(__dirname, "scenario-main.mjs"), file, name, JSON.stringify(args)];
  return new Promise((resolve, reject) => {
    execFile(process.execPath, command, { timeout, killSignal: "SIGKILL", maxBuffer: 2 ** 26 }, (error, out, log) => {
      if (!error) return resolve(JSON.parse(out));
      const ending = error.killed ? `did not finish in ${timeout} ms` : `ended with ${error.signal ?? error.code}`;
      reject(new Error(`${name} ${ending}.\n${log}`));
    });
  });
}

/** A function that runs the exports of one module as scenarios: `run(name, ...args)`. */
function scenariosOf(folder, file) {
  return (name, ...args) => runScenario(join(folder, file), name, { args });
}

module.exports = { runScenario, scenariosOf };
