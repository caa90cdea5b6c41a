// REST goes only where calls go, and what a proxy makes of it gives no false event.

import assert from "node:assert/strict";
import {
  decodeBlock,
  decodeTransaction,
  encodeTransaction,
  followChain,
  type RpcClient,
  watchAddresses,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { hex, unhex } from "../bitcoin/arbitraries.ts";
import { rawBlock } from "../bitcoin/random_chain.ts";
import { btc } from "../support/cli.ts";
import { range, take } from "../support/helpers.ts";
import { testOnNodes } from "../support/nodes.ts";
import { freePort, startMicrosocks } from "../support/proxies.ts";
import { relay } from "../support/servers.ts";
import { connectOver, httpProxy, type ProxiedRequest, SHORTCUTS } from "./routes.ts";

const NODES = ["knots", "31.99"] as const;
const ANY_ROUTE = { name: "any", open: SHORTCUTS, sign: "" };

/** Anybody can spend these. Only the first is watched. */
const OURS = "04aaaaaaaa7551";
const THEIRS = "04bbbbbbbb7551";
const SATS = 0x12345678n;
const SATS_ON_THE_WIRE = "7856341200000000";
const from = 101;
const until = 104;

/** With so many scripts, REST is the cheapest route even behind a proxy. */
const MANY = [OURS, ...range(5000).map((index) => `04${index.toString(16).padStart(8, "0")}`)];

/** Moves a coin to us, to them and to them again, a block each. These blocks have one shape. */
async function mineTransfers(regtest: RegtestNode) {
  const [funding] = await regtest.mine(from);
  let { txid } = decodeBlock(await rawBlock(regtest, funding)).transactions[0];
  const hashes: string[] = [];
  for (const script of [OURS, THEIRS, THEIRS]) {
    const witness = hashes.length === 0 ? [unhex("51")] : [];
    const raw = encodeTransaction({
      version: 2,
      inputs: [{ txid, vout: 0, scriptSig: new Uint8Array(), sequence: 0, witness }],
      outputs: [{ sats: SATS, script: unhex(script) }],
      locktime: 0,
    });
    txid = decodeTransaction(raw).txid;
    const block = await regtest.client.call("generateblock", ["raw(51)", [hex(raw)]]);
    hashes.push((block as { hash: string }).hash);
  }
  return hashes;
}

async function eventsOf(node: RpcClient, scripts = [OURS]) {
  const options = { addresses: scripts.map(unhex), from, until };
  const events = await Array.fromAsync(watchAddresses(node, options));
  return events.map(({ type, height, sats, script }) => [type, height, sats, script]);
}

const TRUE_EVENTS = [["received", 102, SATS, OURS], ["spent", 103, SATS, OURS]];

const blocksOf = (node: RpcClient, blocks: "raw" | "prevouts") =>
  Array.fromAsync(followChain(node, { from, until, blocks }));

type Lie = (request: ProxiedRequest, hashes: string[]) => Response | Promise<Response>;

/** Changes the hex of what the node gives for one resource. */
const rewriting = (resource: string, change: (text: string) => string): Lie => async (request) => {
  const reply = await request.forward();
  if (!request.url.pathname.startsWith(`/rest/${resource}/`)) return reply;
  const text = hex(new Uint8Array(await reply.arrayBuffer()));
  return new Response(unhex(change(text)) as BodyInit, {
    headers: { "Content-Type": "application/octet-stream" },
  });
};

/** Answers every GET of one resource with that of the second block, as a bad cache would. */
const repeating = (resource: string): Lie => ({ url, forward }, hashes) =>
  forward(url.pathname.includes(resource) ? `/rest/${resource}/${hashes[1]}.bin` : undefined);

const LIES: Record<string, Lie> = {
  "nothing but the truth": ({ forward }) => forward(),
  "a web page": () => new Response("<html>Welcome</html>"),
  "no bytes": () => new Response(""),
  "status 500": () => new Response("Sorry", { status: 500 }),
  "a redirect": () => new Response(null, { status: 302, headers: { location: "/elsewhere" } }),
  "another block": repeating("block"),
  "another block's spent outputs": repeating("spenttxouts"),
  "a block that is cut short": rewriting("block", (text) => text.slice(0, -20)),
  "a block that pays us in their place": rewriting("block", (text) => text.replace(THEIRS, OURS)),
  "a block that pays them in our place": rewriting("block", (text) => text.replace(OURS, THEIRS)),
  "a spend of ours in place of theirs": rewriting(
    "spenttxouts",
    (text) => text.replace(THEIRS, OURS),
  ),
  "a spend of another amount": rewriting(
    "spenttxouts",
    (text) => text.replace(SATS_ON_THE_WIRE, "7956341200000000"),
  ),
};

testOnNodes([...NODES], "the events are true when a proxy's REST gives", async (regtest, _, t) => {
  const hashes = await mineTransfers(regtest);
  const raw = await blocksOf(regtest.client, "raw");
  const prevouts = await blocksOf(regtest.client, "prevouts");
  for (const [name, lie] of Object.entries(LIES)) {
    await t.step(name, async () => {
      const paths: string[] = [];
      await using proxy = httpProxy(regtest, (request) => {
        if (request.body) return request.forward();
        paths.push(request.url.pathname);
        return lie(request, hashes);
      });
      // Each stream has a client of its own, which has learnt nothing of the proxy yet.
      const check = async (read: (node: RpcClient) => Promise<unknown>, expected: unknown) => {
        await using node = await connectOver(regtest, ANY_ROUTE, proxy.options);
        assert.deepEqual(await read(node), expected);
      };
      await check((node) => eventsOf(node), TRUE_EVENTS);
      await check((node) => eventsOf(node, MANY), TRUE_EVENTS);
      await check((node) => blocksOf(node, "raw"), raw);
      await check((node) => blocksOf(node, "prevouts"), prevouts);
      assert.ok(paths.length > 0 && paths.every((path) => path.startsWith("/rest/")), `${paths}`);
    });
  }
}, { args: ["-rest"] });

testOnNodes([...NODES], "REST", async (regtest, _, t) => {
  await mineTransfers(regtest);
  const { cookieFile } = regtest;
  const isGet = (request: string) => request.startsWith("GET /rest/");

  await t.step("serves alone where the node answers for itself", async () => {
    await using node = await connectOver(regtest, ANY_ROUTE);
    assert.deepEqual(await eventsOf(node, MANY), TRUE_EVENTS);
    await blocksOf(node, "prevouts");
    const others = [...node.answered.keys()].filter((name) => /^getblock \d|activity/.test(name));
    assert.deepEqual(others, []);
  });

  await t.step("keeps the path, the query and the headers of a hosted node", async () => {
    const gets: ProxiedRequest[] = [];
    await using proxy = httpProxy(regtest, (request) => {
      if (!request.body) gets.push(request);
      return request.forward(request.url.pathname.replace(/^\/token\/?/, "/"));
    });
    const options = { url: `${proxy.url}/token?key=1`, cookieFile, headers: { "X-Key": "2" } };
    await using node = await connectOver(regtest, ANY_ROUTE, options);
    assert.deepEqual(await eventsOf(node, MANY), TRUE_EVENTS);
    assert.equal(node.answered.get("REST.block"), 3);
    for (const { url, headers } of gets) {
      assert.match(url.pathname + url.search, /^\/token\/rest\/\w+\/\w{64}\.bin\?key=1$/);
      assert.equal(headers.get("X-Key"), "2");
    }
  });

  await t.step("goes to the node in use, and to no standby", async () => {
    await using second = relay(regtest.port);
    await using third = relay(regtest.port);
    const urls = [`http://127.0.0.1:${freePort()}`, second.url, third.url];
    const nodes = urls.map((url) => ({ url, cookieFile }));
    await using node = await connectOver(regtest, ANY_ROUTE, { nodes });
    assert.deepEqual(await eventsOf(node), TRUE_EVENTS);
    assert.ok(second.requests.some(isGet) && !third.requests.some(isGet));
  });

  await t.step("btc watch blocks prints prevouts and fees", async () => {
    const args = ["watch", "blocks", ...regtest.flags, "--from", "101", "--count", "1", "--blocks"];
    const { block } = JSON.parse((await btc([...args, "prevouts", "--json"])).stdout);
    const { tx } = await regtest.client.call("getblock", [block.hash, 3]) as {
      tx: { hash: string; fee: number; vin: { prevout: { scriptPubKey: { hex: string } } }[] }[];
    };
    const [coinbase, { wtxid, fee, inputs, outputs }] = block.transactions;
    assert.deepEqual([coinbase.fee, coinbase.inputs[0].prevout], [0, null]);
    assert.deepEqual([wtxid, fee], [tx[1].hash, Math.round(tx[1].fee * 1e8)]);
    const script = tx[1].vin[0].prevout.scriptPubKey.hex;
    assert.deepEqual(inputs[0].prevout, { sats: 50e8, script });
    assert.deepEqual(outputs, [{ sats: Number(SATS), script: OURS }]);
    const line = `2 transactions, ${tx[1].fee.toFixed(8)} BTC in fees`;
    assert.ok((await btc([...args, "prevouts"])).stdout.includes(line));
    const { code, stderr } = await btc([...args, "full"]);
    assert.equal(code, 2);
    assert.match(stderr, /--blocks takes raw, decoded or prevouts/);
  });

  await t.step("btc doctor names it, and a proxy in its way", async () => {
    const { stdout } = await btc(["doctor", ...regtest.flags]);
    assert.match(stdout, /routes +blocks by REST; prevouts by REST; addresses by REST\n/);
    assert.match(stdout, /faster +-blockfilterindex/);
    await using proxy = httpProxy(regtest);
    const behind = await btc(["doctor", "--url", proxy.url, `-rpccookiefile=${cookieFile}`]);
    assert.match(behind.stdout, /addresses by getdescriptoractivity\n.*faster .*no HTTP proxy/);
  });
}, { args: ["-rest"] });

testOnNodes(["knots"], "REST takes the SOCKS5 proxy of the calls", async (regtest) => {
  await mineTransfers(regtest);
  await using socks = await startMicrosocks();
  await using front = relay(regtest.port);
  const { cookieFile } = regtest;
  const options = { url: front.url, cookieFile, proxy: `socks5h://127.0.0.1:${socks.port}` };
  await using node = await connectOver(regtest, ANY_ROUTE, options);
  assert.deepEqual(await eventsOf(node), TRUE_EVENTS);
  assert.ok(node.answered.get("REST.block")! >= 3);
  const connections = front.open.size;
  const tunnels = (await socks.stop()).split("\n").filter((line) => line.includes(`${front.port}`));
  assert.ok(connections > 0 && tunnels.length >= connections);
}, { args: ["-rest"], needs: ["proxies"] });

testOnNodes(
  [...NODES],
  "a stream goes on when its node comes back without REST",
  async (regtest) => {
    await mineTransfers(regtest);
    await using node = await connectOver(regtest, ANY_ROUTE);
    await using stream = watchAddresses(node, { addresses: [unhex(OURS)], from });
    await take(stream, 2);
    await regtest.restart(["-rest=0"]);
    await regtest.client.call("generateblock", [`raw(${OURS})`, []]);
    const [{ type, height, coinbase }] = await take(stream, 1);
    assert.deepEqual([type, height, coinbase], ["received", until + 1, true]);
    assert.ok(node.answered.has("getdescriptoractivity"));
  },
  { args: ["-rest"] },
);
