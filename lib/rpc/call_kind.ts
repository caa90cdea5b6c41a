import type { Nature } from "./transport.ts";

const METHODS: Record<Exclude<Nature, "write">, string> = {
  // Only these are joined into batches, so each must be read-only, quick and small in reply.
  quick: `estimatesmartfee getbestblockhash getblockchaininfo getblockcount getblockhash
    getblockheader getconnectioncount getdifficulty getindexinfo getmemoryinfo getmempoolentry
    getmempoolinfo getnettotals getnetworkinfo gettxout uptime validateaddress`,
  read: `analyzepsbt decodepsbt decoderawtransaction decodescript deriveaddresses echo echojson
    getaddressinfo getbalance getbalances getblock getblockfilter getblockstats getchainstates
    getchaintips getchaintxstats getdeploymentinfo getdescriptorinfo getmempoolancestors
    getmempooldescendants getmininginfo getnetworkhashps getopenrpcinfo getpeerinfo getrawmempool
    getrawtransaction getrpcinfo gettransaction gettxoutproof gettxspendingprevout getwalletinfo
    help listsinceblock listtransactions listunspent listwallets testmempoolaccept verifymessage`,
  wait: `dumptxoutset gettxoutsetinfo importdescriptors importmempool loadtxoutset migratewallet
    rescanblockchain restorewallet scanblocks scantxoutset verifychain waitforblock
    waitforblockheight waitfornewblock`,
};

const NATURES = new Map(
  Object.entries(METHODS).flatMap(([nature, methods]) =>
    methods.split(/\s+/).map((method) => [method, nature as Nature] as const)
  ),
);

/** What a call does, judged by its method and the JSON text of its parameters. */
export function natureOf(method: string, params: string): Nature {
  if (method === "getblocktemplate" && params.includes('"longpollid"')) return "wait";
  // Asking after a scan, or ending it, must not queue behind the scan.
  if (method.startsWith("scan") && /"(status|abort)"/.test(params)) return "write";
  return NATURES.get(method) ?? "write";
}

/** What a batch does. However quick its members are, their count may make it slow. */
export function natureOfBatch(members: readonly { nature: Nature }[]): Nature {
  const has = (nature: Nature): boolean => members.some((member) => member.nature === nature);
  return has("wait") ? "wait" : has("write") ? "write" : "read";
}
