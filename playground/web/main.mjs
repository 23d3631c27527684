// `npm run playground`. PORT chooses the port.
import { join } from "node:path";
import { serve } from "./server.mjs";

const PAGE = join(import.meta.dirname, "page");
const USUAL_PORT = 8137;

const { PORT } = process.env;
const { url } = await serve(PAGE, { port: Number(PORT ?? USUAL_PORT) }).catch((error) => {
  if (error.code === "EADDRINUSE" && PORT === undefined) return serve(PAGE);
  console.error(`Cannot listen on port ${PORT ?? USUAL_PORT}: ${error.message}`);
  process.exit(1);
});
console.log(`The playground is at ${url} (Ctrl+C stops it).`);
