// What each role may call. A method that is in no list here is refused, whatever its name suggests.
//
// No list has a method that gives a private key, takes a path, names a wallet in a parameter, shows
// the node's peers, changes the node's settings, or scans the whole chain.

/** The roles, in the order of the manual. */
export const ROLES = [
  "read",
  "broadcast",
  "mining",
  "wallet-read",
  "wallet-receive",
  "wallet-spend",
] as const;

export type Role = typeof ROLES[number];

/** What it takes to know the tip, and to wait for the next. */
const TIP = [
  "getbestblockhash",
  "getblockchaininfo",
  "getblockcount",
  "waitforblock",
  "waitforblockheight",
  "waitfornewblock",
];

/** What the streams need, and so all that has to follow a transaction into a block. */
const FOLLOW = [
  ...TIP,
  "getblock",
  "getblockhash",
  "getblockheader",
  "getchaintips",
  "getmempoolentry",
  "getmempoolinfo",
  "getrawmempool",
  "getrawtransaction",
  "gettxout",
  "gettxspendingprevout",
];

const READ = [
  ...FOLLOW,
  "analyzepsbt",
  "combinepsbt",
  "converttopsbt",
  "createpsbt",
  "createrawtransaction",
  "decodepsbt",
  "decoderawtransaction",
  "decodescript",
  "deriveaddresses",
  "estimatesmartfee",
  "finalizepsbt",
  "getblockfilter",
  "getblockstats",
  "getchaintxstats",
  "getconnectioncount",
  "getdeploymentinfo",
  "getdescriptorinfo",
  "getdifficulty",
  "getindexinfo",
  "getmempoolancestors",
  "getmempoolcluster",
  "getmempooldescendants",
  "getmininginfo",
  "getnetworkhashps",
  "getnetworkinfo",
  "getopenrpcinfo",
  "gettxoutproof",
  "help",
  "rpc.discover",
  "uptime",
  "utxoupdatepsbt",
  "validateaddress",
  "verifymessage",
  "verifytxoutproof",
];

const BROADCAST = [...FOLLOW, "sendrawtransaction", "submitpackage", "testmempoolaccept"];

const MINING = [
  ...TIP,
  "getblocktemplate",
  "getdifficulty",
  "getmininginfo",
  "getnetworkhashps",
  "submitblock",
  "submitheader",
];

const WALLET_READ = [
  "getaddressesbylabel",
  "getbalance",
  "getbalances",
  "getreceivedbyaddress",
  "getreceivedbylabel",
  "gettransaction",
  "getunconfirmedbalance",
  "getwalletinfo",
  "listlabels",
  "listlockunspent",
  "listreceivedbyaddress",
  "listreceivedbylabel",
  "listsinceblock",
  "listtransactions",
  "listunspent",
];

const WALLET_RECEIVE = ["getnewaddress"];

/** Funding a transaction is here even where nothing is signed, since it can lock coins. */
const WALLET_SPEND = [
  ...WALLET_READ,
  ...WALLET_RECEIVE,
  "abandontransaction",
  "bumpfee",
  "fundrawtransaction",
  "getaddressinfo",
  "getrawchangeaddress",
  "lockunspent",
  "psbtbumpfee",
  "send",
  "sendall",
  "sendmany",
  "sendtoaddress",
  "signrawtransactionwithwallet",
  "simulaterawtransaction",
  "walletcreatefundedpsbt",
  "walletprocesspsbt",
];

const METHODS: Readonly<Record<Role, ReadonlySet<string>>> = {
  "read": new Set(READ),
  "broadcast": new Set(BROADCAST),
  "mining": new Set(MINING),
  "wallet-read": new Set([...FOLLOW, ...WALLET_READ]),
  "wallet-receive": new Set(WALLET_RECEIVE),
  "wallet-spend": new Set([...BROADCAST, "estimatesmartfee", ...WALLET_SPEND]),
};

const WALLET_METHODS: ReadonlySet<string> = new Set(WALLET_SPEND);

export function isRole(name: unknown): name is Role {
  return ROLES.includes(name as Role);
}

/** Whether a grant with this role must name a wallet. */
export function needsWallet(role: Role): boolean {
  return role.startsWith("wallet-");
}

/** Whether a method that some role allows acts on a wallet. */
export function isWalletMethod(method: string): boolean {
  return WALLET_METHODS.has(method);
}

/** All the methods that these roles allow. */
export function methodsOf(roles: readonly Role[]): Set<string> {
  return new Set(roles.flatMap((role) => [...METHODS[role]]));
}

/** The first role that allows a method, if any does. */
export function roleWith(method: string): Role | undefined {
  return ROLES.find((role) => METHODS[role].has(method));
}
