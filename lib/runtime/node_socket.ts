import type { Socket as NodeSocket } from "node:net";
import type { Socket } from "./socket.ts";

/** Gives a socket of `node:net` the shape of ours. It is read only as fast as `read` is called. */
export function fromNodeSocket(socket: NodeSocket): Socket {
  const chunks: Uint8Array[] = [];
  let ended = false;
  let failure: Error | undefined;
  let wake = (): void => {};
  const end = (): void => {
    ended = true;
    wake();
  };
  socket.on("data", (chunk: Uint8Array) => {
    if (chunks.push(chunk) > 1) socket.pause();
    wake();
  });
  socket.on("error", (error: Error) => failure = error).on("end", end).on("close", end);
  return {
    async read(into: Uint8Array): Promise<number | null> {
      while (chunks.length === 0) {
        if (failure) throw failure;
        if (ended) return null;
        socket.resume();
        await new Promise<void>((resolve) => wake = resolve);
      }
      const count = Math.min(into.length, chunks[0].length);
      into.set(chunks[0].subarray(0, count));
      if (count === chunks[0].length) chunks.shift();
      else chunks[0] = chunks[0].subarray(count);
      return count;
    },
    write: (bytes) =>
      new Promise((resolve, reject) =>
        socket.write(bytes, (error) => error ? reject(error) : resolve(bytes.length))
      ),
    close: () => void socket.destroy(),
    ref: () => void socket.ref(),
    unref: () => void socket.unref(),
  };
}
