// What `btc` must be able to do, however it was installed.

import assert from "node:assert/strict";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import type { RunOptions } from "../support/cli.ts";
import { succeed } from "./project.ts";

/** Runs `codegen all`, `call` and `watch address` in `options.cwd`, on a node without blocks. */
export async function checkCommands(program: string[], regtest: RegtestNode, options: RunOptions) {
  await succeed([...program, "codegen", "all"], options);
  for (const version of ["v29", "v30", "v31", "v32"]) {
    const methods = Deno.readTextFileSync(`${options.cwd}/output/${version}/methods.ts`);
    assert.match(methods, /\bgetBlockCount\(/);
  }

  const count = await succeed([...program, "call", ...regtest.flags, "getblockcount"], options);
  assert.equal(count, "0\n");

  const wallet = await regtest.fundedWallet();
  const address = await wallet.call("getnewaddress") as string;
  const txid = await wallet.call("sendtoaddress", [address, 0.25]);
  await regtest.mine();
  const watch = ["watch", "address", address, "--from", "100", "--count", "1", "--json"];
  const event = JSON.parse(await succeed([...program, ...watch, ...regtest.flags], options));
  assert.deepEqual([event.type, event.txid, Number(event.sats)], ["received", txid, 25_000_000]);
}
