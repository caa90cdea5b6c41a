// Catching up behind a real nginx that allows three requests a second.

import assert from "node:assert/strict";
import { connect, decodeBlock, followChain, type RpcClient, watchAddress } from "../../mod.ts";
import { range } from "../support/helpers.ts";
import { testOnNodes } from "../support/nodes.ts";
import { startNginx } from "../support/proxies.ts";

const BLOCKS = 1500;
const ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";

/** Every hundredth block pays its reward to the address. */
const PAYMENT_INTERVAL = 100;

/** This only keeps a stream that makes no progress from hanging the test. */
const GIVE_UP_MS = 240_000;

testOnNodes(["knots", "31.99"], "streams catch up under a rate limit", async (regtest) => {
  const hashes: string[] = [];
  while (hashes.length < BLOCKS) {
    hashes.push(...await regtest.mine(PAYMENT_INTERVAL - 1), ...await regtest.mine(1, ADDRESS));
  }

  /** Runs `read` behind an nginx of its own, which refuses with `status`. */
  async function behindLimit<T>(status: number, read: (node: RpcClient) => Promise<T>) {
    await using nginx = await startNginx({
      http: "limit_req_zone $binary_remote_addr zone=rpc:1m rate=3r/s;",
      server: `location / {
        limit_req zone=rpc burst=3 nodelay;
        limit_req_status ${status};
        proxy_pass ${regtest.url};
      }`,
    });
    await using node = await connect({ url: nginx.url, cookieFile: regtest.cookieFile });
    return await read(node);
  }

  const options = { from: 0, until: BLOCKS, signal: AbortSignal.timeout(GIVE_UP_MS) };
  const paidHeights = range(BLOCKS / PAYMENT_INTERVAL).map((each) => (each + 1) * PAYMENT_INTERVAL);
  const CASES = [
    {
      name: "hashes",
      read: (node: RpcClient) => Array.fromAsync(followChain(node, options), ({ hash }) => hash),
      expected: hashes,
    },
    {
      name: "raw blocks",
      read: (node: RpcClient) =>
        Array.fromAsync(
          followChain(node, { ...options, blocks: "raw" }),
          ({ block }) => decodeBlock(block!).hash,
        ),
      expected: hashes,
    },
    {
      name: "an address",
      read: (node: RpcClient) =>
        Array.fromAsync(
          watchAddress(node, ADDRESS, options),
          ({ type, hash }) => `${type} ${hash}`,
        ),
      expected: paidHeights.map((height) => `received ${hashes[height - 1]}`),
    },
  ];
  // 503 is nginx's own default, and 429 is what most providers set.
  const runs = [503, 429].flatMap((status) =>
    CASES.map(async ({ name, read, expected }) => {
      const events = await behindLimit(status, read).catch((cause) => {
        throw new Error(`Reading ${name} failed under ${status}`, { cause });
      });
      assert.deepEqual(events, expected);
    })
  );
  // The streams mostly wait, so they run side by side. None may outlive the test.
  await Promise.allSettled(runs);
  await Promise.all(runs);
}, { needs: ["proxies"] });
