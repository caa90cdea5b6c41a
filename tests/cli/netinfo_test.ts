import assert from "node:assert/strict";
import type { PeerInfo } from "../../lib/cli/call/netinfo/replies.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { btc, run } from "../support/cli.ts";
import { delay, eventually, range } from "../support/helpers.ts";
import { type NodeName, tempDir, testWith } from "../support/needs.ts";
import { HTTP_NODES, startNode, testOnNodes } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import { rawServer, results } from "../support/servers.ts";
import { bitcoinCli } from "./bitcoin_cli.ts";

/** Each program gives its own name and version in the first line. */
const withoutClient = (text: string) => text.replace(/^[\w ]+ client v\S+/, "CLIENT");

/**
 * Both programs count ages from this machine's clock, which no mock time holds still. So
 * bitcoin-cli is run again and again while `btc` runs, and `btc` must print one of its outputs.
 */
async function assertPrintsAlike(name: NodeName, args: string[]) {
  const runTheirs = async () => {
    const { code, stdout } = await run([...bitcoinCli(name), ...args]);
    return `exit ${code}\n${withoutClient(stdout)}`;
  };
  for (let attemptsLeft = 5;; attemptsLeft--) {
    const theirs = [await runTheirs()];
    let isRunning = true;
    const running = btc(["call", ...args]).finally(() => isRunning = false);
    while (isRunning) {
      await delay(200);
      theirs.push(await runTheirs());
    }
    const { code, stdout } = await running;
    const ours = `exit ${code}\n${withoutClient(stdout)}`;
    if (theirs.includes(ours)) return stdout;
    if (attemptsLeft === 0) assert.equal(ours, theirs.at(-1), args.join(" "));
  }
}

const listeningOn = (addresses: string[]) => [
  ...["-listen=1", "-natpmp=0", "-listenonion=0", "-discover=0"],
  ...addresses.map((address) => `-bind=${address}`),
];

const peersOf = (node: RegtestNode) => node.client.call("getpeerinfo") as Promise<PeerInfo[]>;

for (const name of HTTP_NODES) {
  testWith(name, `-netinfo prints what bitcoin-cli prints [${name}]`, async () => {
    const [plain, onion, ...ofPeer] = range(5).map(() => `127.0.0.1:${freePort()}`);
    // The peers connect five minutes in the past, so that they have an age.
    const past = `-mocktime=${Math.floor(Date.now() / 1000) - 300}`;
    // Without this, the jump back to the present drops a peer that is still shaking hands.
    const patient = "-peertimeout=86400";
    await using node = await startNode(name, {
      args: [...listeningOn([plain, `${onion}=onion`]), past, patient, "-externalip=1.2.3.4"],
    });
    await using peer = await startNode(name, { args: [...listeningOn(ofPeer), "-uacomment=peer"] });
    const compare = (...args: string[]) =>
      assertPrintsAlike(name, [...node.flags, "-netinfo", ...args]);
    assert.doesNotMatch(await compare("4"), /<->/);

    await node.client.call("addnode", [ofPeer[0], "onetry"]);
    await node.client.call("addconnection", [ofPeer[1], "outbound-full-relay", false]);
    await node.client.call("addconnection", [ofPeer[2], "block-relay-only", true]);
    await peer.client.call("addnode", [plain, "onetry"]);
    await peer.client.call("addnode", [onion, "onetry"]);
    await eventually(async () => (await peersOf(node)).filter(({ subver }) => subver).length === 5);
    await node.client.call("setmocktime", [0]);
    await peer.mine(2);
    await eventually(async () => await node.client.call("getblockcount") === 2);
    await eventually(async () => {
      await node.client.call("ping");
      return (await peersOf(node)).every(({ pingtime }) => pingtime);
    });

    for (const args of [[], ["0"], ["1"], ["2"], ["3"], ["255"], ["1", "o", "x"]]) {
      await compare(...args);
    }
    assert.equal((await compare("4")).match(/^( in|out) .* 127\.0\.0\.1:.*\(peer\)/gm)?.length, 5);
    assert.equal((await compare("4", "outonly")).match(/\(peer\)/g)?.length, 3);
    for (const args of [["x"], ["256"], ["-1"], ["0", "o"], ["1", "x"]]) {
      assert.equal(await compare(...args), "");
    }
  });
}

/** A peer that has not sent its version yet. */
const NEW_PEER: PeerInfo = {
  id: 0,
  addr: "192.0.2.1:8333",
  network: "ipv4",
  inbound: true,
  connection_type: "inbound",
  transport_protocol_type: "detecting",
  servicesnames: [],
  version: 0,
  subver: "",
  conntime: 0,
  lastsend: 0,
  lastrecv: 0,
  last_transaction: 0,
  last_block: 0,
  bip152_hb_to: false,
  bip152_hb_from: false,
};

/** A server that answers as `node` does, but has these peers. */
async function serverWithPeers(node: RegtestNode, peers: unknown) {
  const replies: Record<string, unknown> = {
    getpeerinfo: peers,
    getnetworkinfo: await node.client.call("getnetworkinfo"),
    getblockchaininfo: await node.client.call("getblockchaininfo"),
  };
  return rawServer((request) => results(request, (method) => replies[method]));
}

testOnNodes(HTTP_NODES, "-netinfo lays out peers that loopback cannot give", async (node, name) => {
  const longAgo = Math.floor(Date.now() / 1000) - 200_000 * 60;
  const services = ["NETWORK", "BLOOM", "WITNESS", "COMPACT_FILTERS", "NETWORK_LIMITED", "P2P_V2"];
  const ofKnots = ["UTREEXO", "UTREEXO_ARCHIVE", "UTREEXO_TMP?", "REDUCED_DATA?", "BLAKE2B?"];
  const changes: Partial<PeerInfo>[] = [
    {},
    { network: "i2p", minping: 1000, pingtime: 999.9994, relaytxes: false, mapped_as: 64500 },
    { network: "internal", minping: 0.0015, addr_processed: 1234567, addr_rate_limited: 12345678 },
    { network: "unheard_of", addr: "a".repeat(90) },
    { inbound: false, connection_type: "feeler", conntime: longAgo, last_transaction: longAgo },
    { inbound: false, connection_type: "addr-fetch", bip152_hb_to: true, cpu_load: 12.5 },
    { id: 12345, network: "cjdns", bip152_hb_from: true, addr_relay_enabled: true, cpu_load: 0.4 },
    { servicesnames: [...services, "UNKNOWN[2^40]", ...name === "knots" ? ofKnots : []] },
  ];
  const peers = changes.map((change, id) => ({ ...NEW_PEER, id, ...change }));
  await using server = await serverWithPeers(node, peers);
  for (const level of ["0", "1", "4"]) {
    const args = [...node.flags, `-rpcport=${server.port}`, "-netinfo", level];
    assert.match(await assertPrintsAlike(name, args), /^total .* 7$/m);
  }
});

testOnNodes(["knots"], "-netinfo takes odd replies as text or refuses them", async (node) => {
  const hostile = { ...NEW_PEER, version: 70016, subver: "/\x1b[2J\nout forged\u202e/" };
  await using server = await serverWithPeers(node, [hostile]);
  const { stdout } = await btc(["call", "--url", server.url, "-netinfo", "3"]);
  assert.match(stdout, /^btc client v\S+ regtest - server /);
  assert.ok(stdout.includes(" 70016/\\u001b[2J\\u000aout forged\\u202e/\n"), stdout);

  await using broken = await serverWithPeers(node, [{ network: "ipv4" }]);
  const { code, stderr } = await btc(["call", "--url", broken.url, "-netinfo", "3"]);
  assert.equal(code, 1);
  assert.match(stderr, /^error: Cannot show -netinfo: the reply .* lacks fields.*\n$/);
});

testWith("permissions", "-netinfo help explains the columns, and needs no node", async () => {
  using dir = tempDir();
  const args = [`-datadir=${dir.path}`, "--ipc", `${dir.path}/absent.sock`, "-netinfo", "help"];
  const { code, stdout } = await btc(["call", ...args]);
  assert.equal(code, 0);
  assert.match(stdout, /^ {2}mping +the shortest ping/m);
});

testOnNodes(HTTP_NODES, "-addrinfo prints what bitcoin-cli prints", async (node, name) => {
  const compare = (...args: string[]) =>
    assertPrintsAlike(name, [...node.flags, "-addrinfo", ...args]);
  const total = async () => JSON.parse(await compare()).addresses_known.total;
  assert.equal(await total(), 0);
  // The node only stores these addresses: it was started with -connect=0.
  const onion = "pg6mmjiyjmcrsslvykfwnntlaru7p5svn6y2ymmju6nubxndf4pscryd.onion";
  for (const address of ["1.2.3.4", "2a00::1", onion]) {
    await node.client.call("addpeeraddress", [address, 8333]);
  }
  assert.equal(await total(), 3);
  // After 30 days the addresses are stale, and only the newest bitcoin-cli still counts them.
  await node.client.call("setmocktime", [Math.floor(Date.now() / 1000) + 40 * 24 * 3600]);
  assert.equal(await total(), name === "31.99" ? 3 : 0);
  assert.equal(await compare("x"), "");
  assert.equal(await compare("-netinfo"), "");
}, { args: ["-test=addrman"] });
