import { snapshot } from "/common/snapshot.js";

export function assert(condition, message) {
  if (!condition) throw new Error(message);
}

/** Checks that two values cannot be told apart by reading them. */
export function alike(actual, expected) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(snapshot(value)));
  assert(got === wanted, `Expected ${wanted.slice(0, 2000)}\n but got ${got.slice(0, 2000)}`);
}

/** Checks that `action` throws or rejects with an error called `name`, and gives that error. */
export async function fails(action, name) {
  try {
    await action();
  } catch (error) {
    assert(error.name === name, `Expected ${name}, but got ${error}`);
    return error;
  }
  throw new Error(`Expected ${name}, but nothing was thrown.`);
}
