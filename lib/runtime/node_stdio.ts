// The standard streams on Node.

import * as fs from "node:fs";
import process from "node:process";
import { isatty } from "node:tty";
import { errnoOf } from "./errors.ts";
import { readerOf, writeTo } from "./node_socket.ts";
import type { InputStream, OutputStream } from "./types.ts";

const DESCRIPTORS = { stdin: 0, stdout: 1, stderr: 2 };

// Node cannot exit while one of its threads is stuck in `fs.read` or `fs.write`. So whatever may
// wait for a pipe goes through the streams of `process`, which use no thread.

let readInput: InputStream["read"] | undefined;

export const stdin: InputStream = {
  isTerminal: () => isatty(DESCRIPTORS.stdin),
  setRaw(isRaw: boolean): void {
    process.stdin.setRawMode(isRaw);
  },
  read(into: Uint8Array): Promise<number | null> {
    readInput ??= readerOf(process.stdin);
    return readInput(into);
  },
};

function outputStream(name: "stdout" | "stderr"): OutputStream {
  const fd = DESCRIPTORS[name];
  let isPipe: boolean | undefined;

  function writeSync(bytes: Uint8Array): number {
    try {
      return fs.writeSync(fd, bytes);
    } catch (error) {
      if (errnoOf(error) === "EAGAIN") return 0;
      throw error;
    }
  }

  async function write(bytes: Uint8Array): Promise<number> {
    if (isPipe === undefined) {
      const info = fs.fstatSync(fd);
      isPipe = info.isFIFO() || info.isSocket();
      // The write that failed reports the error. Without a listener, Node would also throw it.
      if (isPipe) process[name].on("error", () => {});
    }
    return isPipe ? await writeTo(process[name], bytes) : writeSync(bytes);
  }

  return { isTerminal: () => isatty(fd), writeSync, write };
}

export const stdout: OutputStream = outputStream("stdout");
export const stderr: OutputStream = outputStream("stderr");
