// Node's streams in the shape of our sockets.

import type { Socket as NodeSocket } from "node:net";
import type { Readable } from "node:stream";
import type { Socket } from "./socket.ts";

/** Gives a `read` function for a stream of Node, which flows only as fast as that is called. */
export function readerOf(stream: Readable): Socket["read"] {
  const chunks: Uint8Array[] = [];
  let hasEnded = false;
  let failure: Error | undefined;
  let wakeReader = (): void => {};

  function onEnd(): void {
    hasEnded = true;
    wakeReader();
  }

  stream.on("data", (chunk: Uint8Array) => {
    chunks.push(chunk);
    if (chunks.length > 1) stream.pause();
    wakeReader();
  });
  stream.on("error", (error: Error) => {
    failure = error;
    wakeReader();
  });
  stream.on("end", onEnd);
  stream.on("close", onEnd);

  return async function read(into: Uint8Array): Promise<number | null> {
    while (chunks.length === 0) {
      if (failure) throw failure;
      if (hasEnded) return null;
      stream.resume();
      await new Promise<void>((resolve) => {
        wakeReader = resolve;
      });
    }
    const chunk = chunks[0];
    const count = Math.min(into.length, chunk.length);
    into.set(chunk.subarray(0, count));
    if (count === chunk.length) chunks.shift();
    else chunks[0] = chunk.subarray(count);
    return count;
  };
}

/** Writes `bytes` to a socket of Node, and gives their count once the system has taken them. */
export function writeTo(socket: NodeSocket, bytes: Uint8Array): Promise<number> {
  return new Promise((resolve, reject) => {
    socket.write(bytes, (error) => {
      if (error) reject(error);
      else resolve(bytes.length);
    });
  });
}

/** Gives a socket of `node:net` the shape of ours. */
export function fromNodeSocket(socket: NodeSocket): Socket {
  return {
    read: readerOf(socket),
    write: (bytes) => writeTo(socket, bytes),
    close(): void {
      socket.destroy();
    },
    ref(): void {
      socket.ref();
    },
    unref(): void {
      socket.unref();
    },
  };
}
