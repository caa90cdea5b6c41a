#!/usr/bin/env node
// The `btc` of the npm package. The command line code knows a terminal only as Deno shows it.

import fs from "node:fs";
import process from "node:process";
import { isatty } from "node:tty";
import { promisify } from "node:util";

const output = (fd) => ({
  isTerminal: () => isatty(fd),
  writeSync(bytes) {
    try {
      return fs.writeSync(fd, bytes);
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      return 0;
    }
  },
});

async function read(into) {
  try {
    return (await promisify(fs.read)(0, into, 0, into.length, null)).bytesRead || null;
  } catch (error) {
    if (error.code !== "EAGAIN") throw error;
    await new Promise((resolve) => setTimeout(resolve, 10));
    return await read(into);
  }
}

globalThis.Deno = {
  stdin: { isTerminal: () => isatty(0), setRaw: (raw) => process.stdin.setRawMode(raw), read },
  stdout: output(1),
  stderr: output(2),
  noColor: Boolean(process.env.NO_COLOR),
  build: { standalone: true },
  execPath: () => process.argv[1],
  exit: (code) => process.exit(code),
};

const { main } = await import("./lib/cli/main.js");
process.exit(await main(process.argv.slice(2)));
