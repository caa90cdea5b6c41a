// A reindex that waits for the test, since one of a regtest chain is over in a moment.

import assert from "node:assert/strict";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { run } from "../support/cli.ts";
import { nodeProgram } from "../support/needs.ts";
import { realNodeOf, type TestNodeName } from "../support/nodes.ts";

export type ReindexFlag = "-reindex" | "-reindex-chainstate";

/** With these flags a node has no peer and no client. */
const OFFLINE = ["-server=0", "-listen=0", "-connect=0", "-dnsseed=0"];

/**
 * Restarts a node with a reindex that stands still below the tip, until the result is disposed of.
 * A node reads its `-loadblock` file before it connects the blocks that it has, and here that file
 * is a named pipe.
 */
export async function holdReindex(regtest: RegtestNode, name: TestNodeName, flag: ReindexFlag) {
  const pipe = `${regtest.datadir}/blocks${flag}.pipe`;
  assert.equal((await run(["mkfifo", pipe])).code, 0);
  if (flag === "-reindex") {
    await regtest.restart([flag, `-loadblock=${pipe}`]);
  } else {
    // This reindex would be held before the genesis block, where the node answers no call. So it
    // is begun in one run of the node, and held in the next.
    await regtest.stop();
    const program = nodeProgram(realNodeOf(name))!;
    const first = await run([program, ...regtest.flags, ...OFFLINE, flag, "-stopatheight=50"]);
    assert.equal(first.code, 0, first.stderr);
    await regtest.restart([`-loadblock=${pipe}`]);
  }
  return { [Symbol.asyncDispose]: () => Deno.writeFile(pipe, new Uint8Array()) };
}
