// What Jest runs, with no configuration. It gives each test file globals and modules of its own.

const { mkdtempSync, readdirSync } = require("node:fs");
const { env } = require("node:process");
const { ConnectionError, connect, generate } = require("@btc-toolkit/btc");

test("a compiled program calls the node", async () => {
  const { main } = require("./js/commonjs/program.js");
  expect(await main(JSON.parse(env.NODE_OF_TEST))).toBe(env.EXPECTED);
});

test("a test starts its own node", async () => {
  const { main } = require("./js/commonjs/own_nodes.js");
  expect(await main(env.BITCOIND, null)).toBe("101 101 hi -");
});

test("a failure of the system keeps its cause", async () => {
  const failure = await connect({ ipc: "missing.sock" })
    .then((node) => node.call("getblockcount"))
    .catch((error) => error);
  expect(failure).toBeInstanceOf(ConnectionError);
  expect(failure.message).toContain("missing.sock");
});

test("the parts that load late are found", async () => {
  const folder = mkdtempSync("generated-");
  await generate(require.resolve("@btc-toolkit/btc/specs/v29_4_0_openrpc.json"), folder, "29");
  expect(readdirSync(folder)).toContain("methods.ts");
});
