/** Unpacks the input of `import` if it is gzip. A file's name is no guide, as browsers unpack downloads. */
import type { Readable } from "node:stream";
import { createGunzip, type Gunzip } from "node:zlib";
import { figure } from "../../errors";
import { codeOf } from "../files/paths";

const CHUNK = 1 << 18;

/** Writes the chunks to `gunzip`, and fails if any data follows the zeros at which zlib stops with no error. */
async function feed(gunzip: Gunzip, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  let offset = 0;
  for await (const chunk of chunks) {
    if (gunzip.bytesWritten === offset) await new Promise((resolve) => gunzip.write(chunk, resolve));
    const unread = chunk.subarray(Math.max(0, gunzip.bytesWritten - offset));
    if (gunzip.errored) return;
    if (unread.some((byte) => byte !== 0)) {
      throw new Error(
        `its gzip data ends after ${figure(gunzip.bytesWritten)} bytes, but more data follows the padding there. ` +
          "Files may have been joined.",
      );
    }
    offset += chunk.length;
  }
  gunzip.end();
}

async function* gunzipped(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const gunzip = createGunzip({ chunkSize: CHUNK });
  const feeding = feed(gunzip, chunks);
  feeding.catch((error) => gunzip.destroy(error));
  try {
    yield* gunzip.iterator({ destroyOnReturn: false });
    await feeding;
  } catch (error) {
    if (!codeOf(error)?.toString().startsWith("Z_")) throw error;
    throw new Error(`its gzip data is cut off or damaged (${(error as Error).message}).`, { cause: error });
  } finally {
    gunzip.destroy();
  }
}

/** The bytes of `input`, unpacked. `onRead` gets the count of the bytes that have been read from `input`. */
export async function* unpacked(input: Readable, onRead: (bytes: number) => void): AsyncGenerator<Uint8Array> {
  const chunks = input[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let next; head.length < 2 && !(next = await chunks.next()).done;) head = Buffer.concat([head, next.value]);
  async function* counted(): AsyncGenerator<Uint8Array> {
    let bytes = head.length;
    onRead(bytes);
    yield head;
    for await (const chunk of chunks) {
      onRead((bytes += chunk.length));
      yield chunk;
    }
  }
  yield* head[0] === 0x1f && head[1] === 0x8b ? gunzipped(counted()) : counted();
}
