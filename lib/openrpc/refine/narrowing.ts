// What Core's source says of a result and its docs do not: which strings a field can hold, and when
// an optional field is there. None of it is written into an exported spec.

import {
  type Flag,
  type Guarantee,
  indexByName,
  type Method,
  type ObjectShape,
  optionsObjectMembers,
  type Shape,
  type Spec,
  unionOf,
} from "../model.ts";
import { parseVersion } from "../version.ts";
import { findShapes, inResult, type Place } from "./places.ts";

/** The release lines of Core with whose source the tables of this file have been compared. */
const CHECKED_LINES = [29, 30, 31, 32];

/**
 * A closed set of strings. Lists of strings, such as a peer's permissions, are left open, because
 * `includes()` on a list of a union refuses a plain `string`.
 */
interface StringSet {
  name: string;
  places: Place[];
  values: string[];
  /** The values that only some release lines send, each with those lines. */
  valuesByLine?: Record<string, number[]>;
  /** Whether the set is also trusted for a fork, and for a line that was not compared. */
  isUniversal?: boolean;
}

/** The places of one field in the lists of a wallet's entries. */
function inWalletLists(field: string): Place[] {
  return [
    inResult("listsinceblock", "transactions", field),
    inResult("listsinceblock", "removed", field),
    inResult("listtransactions", field),
  ];
}

const NETWORKS = ["ipv4", "ipv6", "onion", "i2p", "cjdns"];
const OUTBOUND_CONNECTIONS = ["outbound-full-relay", "block-relay-only", "addr-fetch", "feeler"];

export const STRING_SETS: readonly StringSet[] = [
  {
    name: "ChainName",
    places: [inResult("getblockchaininfo", "chain"), inResult("getmininginfo", "chain")],
    values: ["main", "test", "testnet4", "signet", "regtest"],
    isUniversal: true,
  },
  {
    name: "TransactionCategory",
    places: [inResult("gettransaction", "details", "category"), ...inWalletLists("category")],
    values: ["send", "receive", "generate", "immature", "orphan"],
    isUniversal: true,
  },
  {
    name: "Replaceability",
    places: [
      inResult("gettransaction", "bip125-replaceable"),
      ...inWalletLists("bip125-replaceable"),
    ],
    values: ["yes", "no", "unknown"],
    isUniversal: true,
  },
  {
    name: "ScriptType",
    places: [
      inResult("decodepsbt", "tx", "vout", "scriptPubKey", "type"),
      inResult("decodepsbt", "inputs", "non_witness_utxo", "vout", "scriptPubKey", "type"),
      inResult("decodepsbt", "inputs", "witness_utxo", "scriptPubKey", "type"),
      inResult("decodepsbt", "inputs", "redeem_script", "type"),
      inResult("decodepsbt", "inputs", "witness_script", "type"),
      inResult("decodepsbt", "outputs", "redeem_script", "type"),
      inResult("decodepsbt", "outputs", "witness_script", "type"),
      inResult("decodepsbt", "outputs", "script", "type"),
      inResult("decoderawtransaction", "vout", "scriptPubKey", "type"),
      inResult("decodescript", "type"),
      inResult("decodescript", "segwit", "type"),
      inResult("getaddressinfo", "script"),
      inResult("getaddressinfo", "embedded", "script"),
      inResult("getaddressinfo", "embedded", "embedded", "script"),
      inResult("getblock", "tx", "vout", "scriptPubKey", "type"),
      inResult("getblock", "tx", "vin", "prevout", "scriptPubKey", "type"),
      inResult("getdescriptoractivity", "activity", "prevout_spk", "type"),
      inResult("getdescriptoractivity", "activity", "output_spk", "type"),
      inResult("getrawtransaction", "vout", "scriptPubKey", "type"),
      inResult("getrawtransaction", "vin", "prevout", "scriptPubKey", "type"),
      inResult("gettransaction", "decoded", "vout", "scriptPubKey", "type"),
      inResult("gettxout", "scriptPubKey", "type"),
    ],
    values: [
      "nonstandard",
      "anchor",
      "pubkey",
      "pubkeyhash",
      "scripthash",
      "multisig",
      "nulldata",
      "witness_v0_keyhash",
      "witness_v0_scripthash",
      "witness_v1_taproot",
      "witness_unknown",
    ],
  },
  {
    name: "ChainTipStatus",
    places: [inResult("getchaintips", "status")],
    values: ["active", "valid-fork", "valid-headers", "headers-only", "invalid", "unknown"],
  },
  {
    name: "DeploymentType",
    places: [inResult("getdeploymentinfo", "deployments", "type")],
    values: ["buried", "bip9"],
  },
  {
    name: "DeploymentStatus",
    places: [
      inResult("getdeploymentinfo", "deployments", "bip9", "status"),
      inResult("getdeploymentinfo", "deployments", "bip9", "status_next"),
    ],
    values: ["defined", "started", "locked_in", "active", "failed"],
  },
  {
    name: "PsbtRole",
    places: [inResult("analyzepsbt", "next"), inResult("analyzepsbt", "inputs", "next")],
    values: ["creator", "updater", "signer", "finalizer", "extractor"],
  },
  {
    name: "AddressPurpose",
    places: [inResult("getaddressesbylabel", "purpose")],
    values: ["send", "receive", "refund", "unknown"],
  },
  {
    name: "WalletFormat",
    places: [inResult("getwalletinfo", "format")],
    values: ["sqlite"],
    valuesByLine: { "bdb": [29], "bdb_ro": [29] },
  },
  {
    name: "FeeReason",
    places: [inResult("sendtoaddress", "fee_reason"), inResult("sendmany", "fee_reason")],
    // 32.0 no longer sends the first five, but 31.99 does.
    values: [
      "None",
      "Half Target 60% Threshold",
      "Target 85% Threshold",
      "Double Target 95% Threshold",
      "Conservative Double Target longer horizon",
      "Mempool Min Fee",
      "Fallback fee",
      "Minimum Required Fee",
    ],
    valuesByLine: {
      "PayTxFee set": [29, 30],
      "Fee Rate Estimator": [32],
      "User Specified Fee": [32],
    },
  },
  {
    name: "ReachableNetwork",
    places: [inResult("getnetworkinfo", "networks", "name")],
    values: NETWORKS,
  },
  {
    name: "AddressNetwork",
    places: [
      inResult("getnodeaddresses", "network"),
      inResult("getpeerinfo", "network"),
      inResult("getrawaddrman", "network"),
      inResult("getrawaddrman", "source_network"),
    ],
    values: [...NETWORKS, "not_publicly_routable", "internal"],
  },
  {
    name: "ConnectionType",
    places: [inResult("getpeerinfo", "connection_type")],
    values: ["inbound", "manual", ...OUTBOUND_CONNECTIONS],
    valuesByLine: { "private-broadcast": [31, 32] },
  },
  {
    name: "TransportProtocol",
    places: [inResult("getpeerinfo", "transport_protocol_type")],
    values: ["detecting", "v1", "v2"],
  },
  {
    name: "ConnectionDirection",
    places: [inResult("getaddednodeinfo", "addresses", "connected")],
    values: ["inbound", "outbound"],
  },
  {
    name: "OutboundConnectionType",
    places: [inResult("addconnection", "connection_type")],
    values: OUTBOUND_CONNECTIONS,
  },
  {
    name: "PeerAddressFailure",
    places: [inResult("addpeeraddress", "error")],
    values: ["failed-adding-to-new", "failed-adding-to-tried"],
  },
  {
    name: "SighashName",
    places: [inResult("decodepsbt", "inputs", "sighash")],
    // A type for which Core has no name, such as Taproot's default, is the empty string.
    values: [
      "ALL",
      "ALL|ANYONECANPAY",
      "NONE",
      "NONE|ANYONECANPAY",
      "SINGLE",
      "SINGLE|ANYONECANPAY",
      "",
    ],
  },
  {
    name: "ZmqNotificationType",
    places: [inResult("getzmqnotifications", "type")],
    values: ["pubhashblock", "pubhashtx", "pubrawblock", "pubrawtx", "pubsequence"],
  },
];

/** The descriptors that a node writes out one path at a time, and that programs derive from. */
const SINGLE_PATH_DESCRIPTORS: readonly Place[] = [
  inResult("createmultisig", "descriptor"),
  inResult("createwalletdescriptor", "descs"),
  inResult("getaddressinfo", "desc"),
  inResult("getaddressinfo", "parent_desc"),
  inResult("getdescriptorinfo", "descriptor"),
  inResult("getdescriptorinfo", "multipath_expansion"),
  inResult("gethdkeys", "descriptors", "desc"),
  inResult("listdescriptors", "descriptors", "desc"),
  inResult("listunspent", "desc"),
];

function flag(name: string, presentIfTrue: string[], presentIfFalse: string[] = []): Flag {
  return { name, presentIfTrue, presentIfFalse };
}

/**
 * The objects that have a flag. A field that some version lacks is passed over there.
 *
 * `solvable` of `listunspent` is left out on purpose. Programs pass lists of `ListUnspentEntry` back
 * and forth to choose coins, and those could not be assigned to a narrower result.
 */
export const FLAGS: readonly (readonly [Place, Flag])[] = [
  [inResult("descriptorprocesspsbt"), flag("complete", ["hex"])],
  [inResult("finalizepsbt"), flag("complete", [], ["psbt"])],
  [inResult("getaddressinfo"), flag("solvable", ["desc"])],
  [inResult("getblockchaininfo"), flag("pruned", ["pruneheight", "automatic_pruning"])],
  [inResult("getdeploymentinfo", "deployments"), flag("active", ["height"])],
  [inResult("getprioritisedtransactions"), flag("in_mempool", ["modified_fee"])],
  [inResult("importdescriptors"), flag("success", [], ["error"])],
  [inResult("importmulti"), flag("success", [], ["error"])],
  [inResult("listdescriptors", "descriptors"), flag("active", ["internal"])],
  [inResult("send"), flag("complete", ["txid"], ["psbt"])],
  [inResult("sendall"), flag("complete", ["txid"], ["psbt"])],
  // The wallet's twin of this method gives no errors if the wallet has no keys at all.
  [inResult("signrawtransactionwithkey"), flag("complete", [], ["errors"])],
  [
    inResult("testmempoolaccept"),
    flag("allowed", ["vsize", "vsize_adjusted", "vsize_bip141", "fees"], ["reject-reason"]),
  ],
  [
    inResult("validateaddress"),
    flag("isvalid", ["address", "scriptPubKey", "iswitness"], ["error", "error_locations"]),
  ],
  [inResult("walletprocesspsbt"), flag("complete", ["hex"])],
];

/** A guarantee as the table gives it. `"all"` stands for every optional field of the result. */
interface GuaranteeRow extends Omit<Guarantee, "isDefault" | "present"> {
  isDefault?: boolean;
  present?: readonly string[] | "all";
}

const SIGNED_BUT_NOT_SENT = { present: ["psbt"], flag: flag("complete", ["txid", "hex"]) };
const SEND_GUARANTEES: GuaranteeRow[] = [
  { argument: "add_to_wallet", value: false, label: "unsent", ...SIGNED_BUT_NOT_SENT },
  { argument: "psbt", value: true, label: "psbt", ...SIGNED_BUT_NOT_SENT },
];

/** A method, a position, the parameter's name, and whether bitcoin-cli sends it as a string. */
const CONVERSION_ROW: Shape = {
  kind: "array",
  item: unionOf([{ kind: "string" }, { kind: "number", isInteger: true }, { kind: "boolean" }]),
};

export const GUARANTEES: Readonly<Record<string, readonly GuaranteeRow[]>> = {
  derivehdkey: [{ argument: "private", value: true, label: "private", present: ["xprv"] }],
  finalizepsbt: [
    {
      argument: "extract",
      value: true,
      isDefault: true,
      label: "extracted",
      flag: flag("complete", ["hex"], ["psbt"]),
    },
    { argument: "extract", value: false, label: "unextracted", present: ["psbt"] },
  ],
  getblockstats: [
    { argument: "stats", value: undefined, isDefault: true, label: "full", present: "all" },
  ],
  gettransaction: [{ argument: "verbose", value: true, label: "verbose", present: ["decoded"] }],
  gettxoutsetinfo: [
    {
      argument: "hash_type",
      value: "hash_serialized_3",
      isDefault: true,
      label: "serialized",
      present: ["hash_serialized_3"],
    },
    { argument: "hash_type", value: "muhash", label: "muhash", present: ["muhash"] },
  ],
  help: [{
    argument: "command",
    value: "dump_all_command_conversions",
    label: "conversions",
    shape: { kind: "array", item: CONVERSION_ROW },
  }],
  listsinceblock: [{
    argument: "include_removed",
    value: true,
    isDefault: true,
    label: "with removed",
    present: ["removed"],
  }],
  send: SEND_GUARANTEES,
  sendall: SEND_GUARANTEES,
};

/** The spec's release line, if it is one of Core that the tables were compared with. */
function checkedLineOf({ title, version }: Spec): number | undefined {
  const line = parseVersion(version)?.major;
  return title.startsWith("Bitcoin Core") ? CHECKED_LINES.find((each) => each === line) : undefined;
}

function closeStringSets(methods: ReadonlyMap<string, Method>, line: number | undefined): void {
  for (const { name, places, values: always, valuesByLine = {}, isUniversal } of STRING_SETS) {
    if (line === undefined && !isUniversal) continue;
    const extra = Object.keys(valuesByLine).filter((value) => valuesByLine[value].includes(line!));
    const values = [...always, ...extra];
    for (const place of places) {
      for (const shape of findShapes(methods, place, "string")) {
        shape.values = values;
        shape.setName = name;
      }
    }
  }
}

/** Those of `names` that are optional fields of `object`. */
function optionalAmong(object: ObjectShape, names: readonly string[] | "all"): string[] {
  const optional = object.fields.filter((field) => field.optional).map(({ name }) => name);
  return names === "all" ? optional : optional.filter((name) => names.includes(name));
}

/** What `flag` says of the fields that `object` has, or `undefined` if that is nothing. */
export function fitFlag(object: ObjectShape, flag: Flag | undefined): Flag | undefined {
  if (flag === undefined) return undefined;
  const field = object.fields.find(({ name }) => name === flag.name);
  if (field?.shape.kind !== "boolean") return undefined;
  const presentIfTrue = optionalAmong(object, flag.presentIfTrue);
  const presentIfFalse = optionalAmong(object, flag.presentIfFalse);
  if (presentIfTrue.length + presentIfFalse.length === 0) return undefined;
  return { name: flag.name, presentIfTrue, presentIfFalse };
}

/** What `row` says of `method` as this spec has it, or `undefined` if that is nothing. */
export function fitGuarantee(method: Method, row: GuaranteeRow): Guarantee | undefined {
  const optionalParams = method.params.filter((param) => param.optional);
  const argument = [...optionalParams, ...optionalParams.flatMap(optionsObjectMembers)]
    .find(({ name }) => name === row.argument);
  if (argument === undefined || method.variants.length !== 1) return undefined;
  if (row.value !== undefined && argument.shape.kind !== typeof row.value) return undefined;

  const isDefault = row.isDefault ?? false;
  if (row.shape) return { ...row, isDefault, present: [] };
  const result = method.variants[0].shape;
  if (result.kind !== "object" || result.rest) return undefined;
  const present = optionalAmong(result, row.present ?? []);
  const flag = fitFlag(result, row.flag);
  return present.length > 0 || flag ? { ...row, isDefault, present, flag } : undefined;
}

/** Adds to a refined `spec`, in place, what the tables of this file know, and gives it back. */
export function narrowResults(spec: Spec): Spec {
  const methods = indexByName(spec.methods);
  const line = checkedLineOf(spec);
  closeStringSets(methods, line);
  for (const place of line === undefined ? [] : SINGLE_PATH_DESCRIPTORS) {
    for (const shape of findShapes(methods, place, "string")) shape.isSinglePath = true;
  }
  for (const [place, flag] of FLAGS) {
    for (const object of findShapes(methods, place, "object")) {
      const fitted = object.rest ? undefined : fitFlag(object, flag);
      if (fitted) object.flag = fitted;
    }
  }
  for (const [name, rows] of Object.entries(GUARANTEES)) {
    const method = methods.get(name);
    if (method) method.guarantees = rows.flatMap((row) => fitGuarantee(method, row) ?? []);
  }
  return spec;
}
