import assert from "node:assert/strict";
import {
  decodeBlock,
  decodeHex,
  decodeTransaction,
  encodeHex,
  encodeTransaction,
} from "../../mod.ts";
import { writeAll } from "../../lib/runtime/socket.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { range } from "../support/helpers.ts";
import { type NodeName, nodeProgram } from "../support/needs.ts";
import { startNode } from "../support/nodes.ts";

/** Starts the first of these nodes that is on this machine. It should be an optimised build. */
export async function firstNode(...names: NodeName[]) {
  const name = names.find((each) => nodeProgram(each));
  if (name === undefined) {
    return void console.log(`\nSkipped: needs ${names.join(" or ")} in BTC_TEST_NODES`);
  }
  console.log(`\n== ${name}`);
  return Object.assign(await startNode(name), { name });
}

/** Mines full blocks of small transactions, and gives their hashes. */
export async function mineFullBlocks(regtest: RegtestNode, count: number) {
  const hashes = [];
  for (const funding of (await regtest.mine(count + 100)).slice(0, count)) {
    let [parent] =
      decodeBlock(decodeHex(await regtest.client.call("getblock", [funding, 0]) as string))
        .transactions;
    const transactions = range(7000).map(() => {
      const { sats, script } = parent.outputs[0];
      // `mine` pays to the script OP_TRUE, which is its own witness.
      const inputs = [{
        txid: parent.txid,
        vout: 0,
        scriptSig: new Uint8Array(0),
        sequence: 0,
        witness: [Uint8Array.of(0x51)],
      }];
      parent = decodeTransaction(
        encodeTransaction({
          version: 2,
          inputs,
          outputs: [{ sats: sats - 2000n, script }, { sats: 1000n, script }],
          locktime: 0,
        }),
      );
      return encodeHex(parent.raw);
    });
    hashes.push(
      (await regtest.client.call("generateblock", ["raw(51)", transactions]) as { hash: string })
        .hash,
    );
  }
  return hashes;
}

/** The least that a client can do: write a request on one socket, and parse its reply. */
export async function bareSocket({ port, cookieFile }: Pick<RegtestNode, "port" | "cookieFile">) {
  const socket = await Deno.connect({ hostname: "127.0.0.1", port });
  socket.setNoDelay(true);
  const [encoder, decoder, buffer] = [new TextEncoder(), new TextDecoder(), new Uint8Array(4096)];
  const head = `POST / HTTP/1.1\r\nHost: x\r\nAuthorization: Basic ${
    btoa(Deno.readTextFileSync(cookieFile))
  }\r\nContent-Length: `;
  return {
    async call(method: string, params: unknown[] = []) {
      const request = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
      await writeAll(socket, encoder.encode(`${head}${request.length}\r\n\r\n${request}`));
      const count = (await socket.read(buffer))!;
      const text = decoder.decode(buffer.subarray(0, count));
      const [start, length] = [
        text.indexOf("\r\n\r\n") + 4,
        Number(/Content-Length: (\d+)/.exec(text)![1]),
      ];
      if (count === start + length) return JSON.parse(text.slice(start)).result;
      const body = new Uint8Array(length);
      body.set(buffer.subarray(start, count));
      for (let filled = count - start; filled < length;) {
        filled += await socket.read(body.subarray(filled)) ?? assert.fail();
      }
      return JSON.parse(decoder.decode(body)).result;
    },
    [Symbol.dispose]: () => socket.close(),
  };
}
