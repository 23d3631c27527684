import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

/** For `assert.throws`: an error of that name or code, whose message has the file and the cause. */
export function about(path, kind, cause) {
  return (error) => {
    assert.ok(error.name === kind || error.code === kind, `${error.stack} is no ${kind}`);
    assert.ok(error.message.includes(path), `"${error.message}" does not name the file`);
    assert.match(error.message, cause);
    return true;
  };
}

/** Lets `change` edit a file's words in place. */
export function editWords(path, change) {
  const { buffer } = Uint8Array.from(readFileSync(path));
  change(new Int32Array(buffer));
  writeFileSync(path, new Uint8Array(buffer));
}

export function isMapped(path) {
  return readFileSync("/proc/self/maps", "latin1").includes(path);
}

export function descriptorCount() {
  return readdirSync("/proc/self/fd").length;
}

/** The messages of the warnings that `run` causes. */
export async function warningsOf(run) {
  const { emitWarning } = process;
  const messages = [];
  process.emitWarning = (message) => void messages.push(message);
  try {
    await run();
    return messages;
  } finally {
    process.emitWarning = emitWarning;
  }
}
