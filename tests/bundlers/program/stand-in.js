// Some bundlers and libraries give a page a `process`. It must not be taken for Node's.
globalThis.process = { env: {}, versions: {}, browser: true };
