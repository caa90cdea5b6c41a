// `btc watch address` with many addresses, files and descriptors.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { btc } from "../support/cli.ts";
import { tempDir } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";

const MAINNET_ADDRESS = "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4";

interface Event {
  type: string;
  address: string;
  sats: number;
  descriptor?: string;
  index?: number;
}

type Descriptors = { descriptors: { desc: string; internal: boolean }[] };

testOnNodes(HTTP_NODES, "btc watch address", async (regtest, _, t) => {
  using dir = tempDir();
  const { client } = regtest;
  const wallet = await regtest.fundedWallet();
  await client.call("createwallet", ["shop"]);
  const descriptorOf = async (kind: string, isPrivate = false) => {
    const list = await client.wallet("shop").call("listdescriptors", [isPrivate]) as Descriptors;
    return list.descriptors.find(({ desc, internal }) => desc.startsWith(kind) && !internal)!.desc;
  };
  const [segwit, legacy] = [await descriptorOf("wpkh("), await descriptorOf("pkh(")];
  const at = await client.call("deriveaddresses", [segwit, 20]) as string[];
  const [old] = await client.call("deriveaddresses", [legacy, 0]) as string[];

  // Blocks 102 to 105 each hold one payment. With a gap of 3, index 5 is seen only after index 2.
  const txids: string[] = [];
  for (const [address, amount] of [[at[2], 1], [old, 2], [at[5], 3], [at[12], 4]]) {
    txids.push(await wallet.call("sendtoaddress", [address, amount]) as string);
    await regtest.mine();
  }

  const run = (...words: string[]) =>
    btc(["watch", "address", ...words, "--from=101", "--until=105", ...regtest.flags]);
  async function output(...words: string[]) {
    const { code, stdout, stderr } = await run(...words);
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
    return stdout.split("\n").slice(0, -1);
  }
  const events = async (...words: string[]) =>
    (await output(...words, "--json")).map((line): Event => JSON.parse(line));
  const brief = (list: Event[]) =>
    list.map(({ type, address, sats }) => [type, address, sats / 1e8]);
  async function refusal(code: number, ...words: string[]) {
    const result = await run(...words);
    assert.deepEqual([result.code, result.stdout], [code, ""]);
    return result.stderr;
  }
  function file(name: string, content: string | Uint8Array) {
    Deno.writeFileSync(`${dir.path}/${name}`, Buffer.from(content));
    return `${dir.path}/${name}`;
  }

  await t.step("names the address only where there are several", async () => {
    const line = `received       1\\.00000000 BTC     102  ${txids[0]}:[01]`;
    assert.match((await output(at[2])).join("\n"), RegExp(`^${line}$`));
    assert.match((await output(at[2], at[3])).join("\n"), RegExp(`^${line}  ${at[2]}$`));
  });

  await t.step("joins arguments and files, and watches a repeat once", async () => {
    const rows = `\ufeffid;address\r\n1;"${at[2].toUpperCase()}"\r\n\r\n2;${at[2]}\r\n`;
    const sheet = file("sheet.csv", Buffer.from(rows, "utf16le"));
    const list = file("list.txt", `# cold\n${old}\n${at[12]}\n`);
    assert.deepEqual(brief(await events(at[12], "--file", sheet, "--file", list)), [
      ["received", at[2], 1],
      ["received", old, 2],
      ["received", at[12], 4],
    ]);
  });

  await t.step("--column picks one of two columns", async () => {
    const path = file("two.csv", `refund,deposit\n${at[2]},${old}\n`);
    const found = await events("--file", path, "--column", "deposit");
    assert.deepEqual(brief(found), [["received", old, 2]]);
  });

  await t.step("--next-index moves the gap", async () => {
    const found = await events("--descriptor", segwit, "--gap=3", "--next-index=10");
    assert.deepEqual(found.map(({ index }) => index), [2, 5, 12]);
  });

  await t.step("--state resumes at every event, with the gap and the coins that wait", async () => {
    const words = ["--descriptor", segwit, "--descriptor", legacy, "--gap=3", "--settle=3"];
    const all = await events(...words);
    assert.deepEqual(brief(all), [
      ["received", at[2], 1],
      ["received", old, 2],
      ["received", at[5], 3],
      ["settled", at[2], 1],
      ["settled", old, 2],
    ]);
    const origins = all.slice(0, 3).map(({ descriptor, index }) => [descriptor, index]);
    assert.deepEqual(origins, [[segwit, 2], [legacy, 0], [segwit, 5]]);
    const next = () => events(...words, "--count=1", "--state", `${dir.path}/each.json`);
    for (const event of all) assert.deepEqual(await next(), [event]);
    assert.deepEqual(await next(), []);
  });

  await t.step("a list goes on from the state file of one of its addresses", async () => {
    const state = ["--state", `${dir.path}/one.json`];
    assert.equal((await events(at[2], ...state, "--count=1")).length, 1);
    assert.match(await refusal(1, at[3], old, ...state), /belongs to "btc watch address bcrt1/);
    assert.deepEqual(brief(await events(at[2], old, ...state)), [["received", old, 2]]);
  });

  await t.step("names a bad address by its place", async () => {
    const typo = file("typo.txt", `address\r\n${old}\r\n\r\n${at[0]}q\r\n`);
    assert.match(await refusal(1, "--file", typo), /typo\.txt: line 4: \w+ is no valid address/);
    const foreign = file("foreign.txt", `${old}\n# next\n${MAINNET_ADDRESS}\n`);
    assert.equal(
      await refusal(1, at[0], "--file", foreign),
      `error: Cannot use the address file ${foreign}: line 3: ` +
        `${MAINNET_ADDRESS} cannot be used on regtest: it is for main\n`,
    );
    assert.match(await refusal(1, old, MAINNET_ADDRESS), /address number 2: .* it is for main/);
    assert.equal(
      await refusal(1, MAINNET_ADDRESS),
      "error: Cannot use the address on regtest: it is for main\n",
    );
    const descriptors = ["--descriptor", segwit, "--descriptor", "wpkh(00)"];
    assert.match(await refusal(1, ...descriptors), /Cannot watch descriptor number 2\. .*00/);
  });

  await t.step("refuses a flag that would have no effect", async () => {
    assert.match(await refusal(2), /Give an address, --file or --descriptor/);
    assert.match(await refusal(2, old, "--gap=5"), /--gap needs --descriptor/);
    assert.match(await refusal(2, old, "--settle=0"), /--settle takes a whole number/);
  });

  await t.step("neither repeats nor sends a private key, wherever it is put", async () => {
    const secret = await descriptorOf("wpkh(", true);
    const key = /tprv\w+/.exec(secret)![0];
    const state = `${dir.path}/secret.json`;
    const said = await refusal(1, "--descriptor", secret, "--trace", "--state", state);
    assert.match(said, /Cannot watch the descriptor\. It holds a private key/);
    assert.doesNotMatch(said, /getdescriptorinfo|deriveaddresses/);
    assert.throws(() => Deno.statSync(state), Deno.errors.NotFound);
    for (
      const text of [
        said,
        await refusal(1, secret),
        await refusal(1, old, secret),
        await refusal(1, "--file", secret),
        await refusal(1, "--file", file("secret.txt", secret)),
        await refusal(2, `--descriptor ${secret}`),
      ]
    ) assert.ok(!text.includes(key.slice(60, 80)), text);
  });
});
