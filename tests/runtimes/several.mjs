// Runs several scenarios in one process, for a runtime that is slow to start.

/** Each scenario is a module under tests/, its export and the arguments. Gives the architecture that they ran on. */
export async function runSeveral(...scenarios) {
  for (const [file, name, ...args] of scenarios) {
    try {
      await (await import(`../${file}`))[name](...args);
    } catch (error) {
      throw new Error(`${name} of ${file} failed.`, { cause: error });
    }
  }
  return process.arch;
}
