// Core runs the words of a method's name together, as in `getblockhash`. This file splits them.

import { Namespace, pascalCase } from "../emit/identifiers.ts";
import type { Method, Warn } from "./model.ts";
import { SUMMARIES } from "./summaries.ts";

// deno-fmt-ignore
const KNOWN_WORDS: ReadonlySet<string> = new Set([
  "abandon", "abort", "accept", "active", "activity", "add", "added", "addr", "address",
  "addresses", "all", "analyze", "ancestors", "asmap", "backup", "balance", "balances", "ban",
  "banned", "best", "block", "blockchain", "blocks", "broadcast", "bump", "by", "chain", "change",
  "clear", "cluster", "combine", "connection", "convert", "count", "create", "decode", "deployment",
  "derive", "descendants", "descriptor", "descriptors", "diagram", "difficulty", "dir",
  "disconnect", "discover", "display", "dump", "echo", "enabled", "encrypt", "entry", "enumerate",
  "estimate", "estimates", "export", "fee", "feerate", "file", "filter", "finalize", "flag", "for",
  "format", "from", "fund", "funded", "funds", "general", "generate", "get", "groupings", "hash",
  "hd", "header", "height", "help", "import", "index", "info", "interface", "invalidate", "ipc",
  "join", "json", "key", "keypool", "keys", "label", "labels", "list", "load", "locations", "lock",
  "locks", "logging", "man", "many", "master", "max", "memory", "mempool", "message", "migrate",
  "mining", "mock", "msg", "multi", "multisig", "net", "network", "new", "node", "notifications",
  "only", "open", "orphan", "out", "package", "passphrase", "peer", "ping", "precious", "prevout",
  "prioritise", "prioritised", "priv", "private", "process", "proof", "prune", "pruned", "ps",
  "psbt", "psbts", "pub", "queue", "raw", "received", "reconsider", "refill", "remove", "rescan",
  "restore", "rpc", "save", "scan", "scheduler", "script", "seed", "send", "set", "sign", "signers",
  "simulate", "since", "smart", "spending", "states", "stats", "stop", "submit", "sweep", "sync",
  "template", "test", "threads", "time", "tips", "to", "totals", "transaction", "transactions",
  "tx", "txs", "unconfirmed", "unload", "unspent", "update", "upgrade", "uptime", "utxo",
  "validate", "validation", "verify", "wait", "wallet", "wallets", "watch", "whitelist", "with",
  "zmq",
]);
const LONGEST_WORD = Math.max(...[...KNOWN_WORDS].map((word) => word.length));

/** The split with the lowest cost wins. These costs prefer few words, and known ones. */
const COSTS = {
  knownWord: 1,
  firstUnknownLetter: 8,
  furtherUnknownLetter: 2,
} as const;

/** A way to split the first letters of a name, described by its last word. */
interface Split {
  cost: number;
  lastWordStart: number;
  isLastWordKnown: boolean;
}

/** Extends a split by the letter at `index`, which starts or continues an unknown word. */
function addUnknownLetter(split: Split, index: number): Split {
  if (!split.isLastWordKnown) return { ...split, cost: split.cost + COSTS.furtherUnknownLetter };
  const cost = split.cost + COSTS.firstUnknownLetter;
  return { cost, lastWordStart: index, isLastWordKnown: false };
}

/** Splits letters into the fewest known words. Letters that fit none stay together as one word. */
function splitWords(letters: string): string[] {
  // `best[n]` is the cheapest split of the first n letters.
  const best: Split[] = [{ cost: 0, lastWordStart: 0, isLastWordKnown: true }];
  for (let end = 1; end <= letters.length; end++) {
    best[end] = addUnknownLetter(best[end - 1], end - 1);
    for (let start = Math.max(0, end - LONGEST_WORD); start < end; start++) {
      const cost = best[start].cost + COSTS.knownWord;
      if (cost < best[end].cost && KNOWN_WORDS.has(letters.slice(start, end))) {
        best[end] = { cost, lastWordStart: start, isLastWordKnown: true };
      }
    }
  }

  const words: string[] = [];
  let end = letters.length;
  while (end > 0) {
    const start = best[end].lastWordStart;
    words.push(letters.slice(start, end));
    end = start;
  }
  return words.reverse();
}

/** The words of the names of Core's own methods, which come again in every version. */
const wordsByName = new Map<string, readonly string[]>();

function wordsOf(name: string): readonly string[] {
  const known = wordsByName.get(name);
  if (known) return known;
  // A capital, a digit or a mark such as "." already shows where a word starts.
  const parts = name.match(/[A-Za-z][a-z]*|\d+/g) ?? [];
  const words = parts.flatMap((part) => splitWords(part.toLowerCase()));
  if (SUMMARIES.has(name)) wordsByName.set(name, words);
  return words;
}

/**
 * A method's name in PascalCase, such as `GetBlockHash`. The names of its types start with this
 * stem, so it always starts with a letter.
 */
export function methodStem(name: string, warn: Warn): string {
  const words = wordsOf(name);
  const joined = words.map(pascalCase).join("");
  const stem = /^[A-Z]/.test(joined) ? joined : `Method${joined}`;
  const unknown = words.find((word) => !KNOWN_WORDS.has(word) && !/^\d/.test(word));
  if (unknown !== undefined) {
    warn(`The name ${name} has the unknown word "${unknown}": using ${stem}`);
  }
  return stem;
}

/** Core's own methods choose their stems first, so that a method of a fork cannot take one. */
export function claimStems(methods: readonly Method[], warn: Warn): Map<Method, string> {
  const coreMethods = methods.filter(({ name }) => SUMMARIES.has(name));
  const otherMethods = methods.filter(({ name }) => !SUMMARIES.has(name));
  const names = new Namespace();
  const stems = new Map<Method, string>();
  for (const method of [...coreMethods, ...otherMethods]) {
    stems.set(method, names.claim(methodStem(method.name, warn)));
  }
  return stems;
}
