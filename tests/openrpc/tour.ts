// Calls most of a node's methods, in states that make their optional fields appear.

// deno-lint-ignore-file no-explicit-any
import { RpcError } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import type { Reply } from "./support.ts";

export const TOUR_FLAGS = [
  "-txindex",
  "-blockfilterindex",
  "-coinstatsindex",
  "-deprecatedrpc=create_bdb",
];

// deno-fmt-ignore
const METHODS_WITHOUT_ARGUMENTS = [
  "getaddrmaninfo", "getbalance", "getbalances", "getbestblockhash", "getblockchaininfo",
  "getblockcount", "getchainstates", "getchaintips", "getchaintxstats", "getdeploymentinfo",
  "getdifficulty", "getgeneralinfo", "gethdkeys", "getindexinfo", "getmemoryinfo", "getmininginfo",
  "getnettotals", "getnetworkhashps", "getnetworkinfo", "getnodeaddresses", "getorphantxs",
  "getpeerinfo", "getprivatebroadcastinfo", "getrawaddrman", "getrpcinfo", "getunconfirmedbalance",
  "getwalletinfo", "getzmqnotifications", "listaddressgroupings", "listbanned", "listlabels",
  "listreceivedbyaddress", "listreceivedbylabel", "listwalletdir", "listwallets", "logging",
  "rescanblockchain", "savemempool", "uptime", "verifychain", "getopenrpcinfo", "rpc.discover",
];

export async function tour(regtest: RegtestNode, has: (method: string) => boolean) {
  const replies: Reply[] = [];
  let host = await regtest.fundedWallet("main");
  const call = async (method: string, ...params: unknown[]): Promise<any> => {
    if (!has(method)) return;
    const result = await host.call(method, params);
    replies.push({ method, params, result });
    return result;
  };
  /** For what only some builds or states allow. */
  const attempt = (method: string, ...params: unknown[]) =>
    call(method, ...params).catch((error) => error instanceof RpcError || Promise.reject(error));
  await regtest.mine(5, await call("getnewaddress"));
  await regtest.mine(100);

  const addresses: string[] = [];
  for (const type of ["legacy", "p2sh-segwit", "bech32", "bech32m"]) {
    addresses.push(await call("getnewaddress", "shop", type));
  }
  const infos = [];
  for (const address of addresses) {
    infos.push(await call("getaddressinfo", address));
    await call("decodescript", (await call("validateaddress", address)).scriptPubKey);
  }
  await call("validateaddress", addresses[2].replace(/.$/, "b"));
  const keys = infos.slice(0, 3).map(({ pubkey }) => pubkey);
  await call("decodescript", (await call("createmultisig", 2, keys, "p2sh-segwit")).redeemScript);

  const paid = await call(
    "sendmany",
    null,
    Object.fromEntries(addresses.map((each) => [each, 1])),
    null,
    "note",
  );
  const bumped =
    (await call("bumpfee", await call("sendtoaddress", addresses[0], "0.5", "why", "whom"), {
      fee_rate: 50,
    })).txid;
  await call(
    "sendtoaddress",
    addresses[1],
    0.1,
    null,
    null,
    null,
    null,
    null,
    null,
    null,
    2.5,
    true,
  );
  await call("send", [{ [addresses[2]]: 0.2 }, { data: "c0ffee" }], null, null, 3);
  await attempt("psbtbumpfee", bumped);
  await call("prioritisetransaction", paid, null, 1000);
  for (const method of ["getmempoolentry", "getmempoolcluster", "getrawtransaction"]) {
    await call(method, paid);
  }
  for (const method of ["getmempoolancestors", "getmempooldescendants"]) {
    await call(method, paid, true);
  }
  for (const params of [[], [true], [false, true]]) await call("getrawmempool", ...params);
  const { vin: [{ txid, vout }] } = await call("getrawtransaction", paid, 2);
  await call("gettxspendingprevout", [{ txid, vout }, { txid: paid, vout: 99 }]);
  for (
    const method of [
      "getprioritisedtransactions",
      "getmempoolfeeratediagram",
      "getmempoolinfo",
      "listunspent",
    ]
  ) await call(method);
  await call("listunspent", 0);
  await call("getblocktemplate", { rules: ["segwit"] });
  await call("getdescriptoractivity", [], [`addr(${addresses[0]})`]);

  const [stale] = await call("generatetoaddress", 1, addresses[0]);
  await call("invalidateblock", stale);
  await call("syncwithvalidationinterfacequeue");
  const [hash] = await regtest.mine(2);
  await call("syncwithvalidationinterfacequeue");
  for (const verbosity of [0, 1, 2, 3, true, false]) await call("getblock", hash, verbosity);
  await call("getblock", stale);
  await call("listsinceblock", stale);
  for (const verbose of [true, false]) await call("getblockheader", hash, verbose);
  for (const verbosity of [1, 2]) await call("getrawtransaction", paid, verbosity, hash);
  await call("gettransaction", bumped, null, true);
  await call("getblocktemplate", { mode: "proposal", data: await call("getblock", hash, 0) });
  await call("submitblock", await call("getblock", hash, 0));
  await call("getblockstats", hash);
  await call("getblockstats", 1, ["txs"]);
  await call("getblockfilter", hash);
  await call("gettxout", paid, 99);
  await call("gettxoutsetinfo", "muhash", 1);
  await call("verifytxoutproof", await call("gettxoutproof", [paid]));
  for (const action of ["status", "abort"]) {
    for (const method of ["scantxoutset", "scanblocks"]) await call(method, action);
  }
  for (const method of ["scantxoutset", "scanblocks"]) {
    await call(method, "start", [`addr(${addresses[0]})`]);
  }

  const coins = (await call("listunspent")).filter(({ label }: any) => label === "shop");
  const inputs = coins.map(({ txid, vout }: any) => ({ txid, vout }));
  const outputs = { [addresses[3]]: 0.5 };
  await call("lockunspent", false, [inputs[0]]);
  await call("listlockunspent");
  await call("lockunspent", true);
  await call("send", outputs, null, null, null, { inputs, add_to_wallet: false, psbt: true });
  await call("sendall", [addresses[0]], null, null, null, { inputs, add_to_wallet: false });
  const { psbt } = await call(
    "walletcreatefundedpsbt",
    inputs.map((each: any) => ({ ...each, sequence: 1 })),
    outputs,
  );
  const signed = await call("walletprocesspsbt", psbt, true);
  const partial = has("format")
    ? signed
    : await call("walletprocesspsbt", psbt, true, null, true, false);
  for (const each of [psbt, partial.psbt, signed.psbt]) {
    for (const method of ["decodepsbt", "analyzepsbt", "finalizepsbt"]) {
      await call(method, each);
    }
  }
  await call("combinepsbt", [psbt, partial.psbt]);
  await call("utxoupdatepsbt", await call("createpsbt", inputs, outputs));
  const raw =
    (await call("fundrawtransaction", await call("createrawtransaction", [], [outputs]))).hex;
  await call("signrawtransactionwithkey", raw, [
    "cVpF924EspNh8KjYsfhgY96mmxvT6DgdWiTYMtMjuM74hJaU5psW",
  ]);
  const { hex } = await call("signrawtransactionwithwallet", raw);
  await call("combinerawtransaction", [raw, hex]);
  for (const each of [raw, hex]) await call("testmempoolaccept", [each]);
  await call("simulaterawtransaction", [hex]);
  await attempt("submitpackage", [hex]);
  await call("sendrawtransaction", hex, "0.5");
  await call("decoderawtransaction", hex);

  const { descriptors } = await call("listdescriptors");
  await call("deriveaddresses", descriptors[0].desc, [0, 1]);
  await call("getdescriptorinfo", descriptors[0].desc);
  await call("importdescriptors", [{ desc: "bad", timestamp: "now" }, {
    desc: descriptors[0].desc,
    timestamp: 0,
    range: 2000,
  }]);
  await call("verifymessage", addresses[0], await call("signmessage", addresses[0], "hi"), "hi");
  for (const method of ["getreceivedbylabel", "getaddressesbylabel"]) await call(method, "shop");
  await call("listtransactions", "*", 50);
  await call("estimatesmartfee", 2);
  await call("estimaterawfee", 2);
  await call("setban", "192.0.2.1", "add");
  await call("addpeeraddress", "203.0.113.9", 8333);
  await call("echojson", [1], { a: null });
  await call("backupwallet", `${regtest.datadir}/backup`);
  await call("dumptxoutset", "utxo.dat", "latest");
  await call("waitfornewblock", 1);
  await attempt("settxfee", 0.0001);
  for (const method of METHODS_WITHOUT_ARGUMENTS) await attempt(method);
  await call("encryptwallet", "pass");
  await call("walletpassphrase", "pass", 10);
  await call("getwalletinfo");

  await call("createwallet", "watching", true);
  host = regtest.client.wallet("watching");
  const nested = (await call("getdescriptorinfo", `sh(wsh(pkh(${keys[0]})))`)).descriptor;
  await call("importdescriptors", [{ desc: nested, timestamp: "now" }]);
  await call("getaddressinfo", (await call("deriveaddresses", nested))[0]);
  await call("unloadwallet", "watching");
  await call("loadwallet", "watching");
  return replies;
}
