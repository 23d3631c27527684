async function run({ data: { url, name, args, port } }) {
  try {
    const value = await (await import(url))[name](...args);
    port.postMessage({ value }, value instanceof ArrayBuffer ? [value] : []);
  } catch (error) {
    port.postMessage({ error: `${name} threw ${error}\n${error?.stack}` });
  }
}

addEventListener("message", run, { once: true });
