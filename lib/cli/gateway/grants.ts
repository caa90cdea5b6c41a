// `btc gateway grant`, `list` and `revoke`. They change the folder, which a running gateway follows.

import { ConfigError, messageOf } from "../../common/errors.ts";
import { printable } from "../../common/text.ts";
import type { HostAndPort } from "../../config/target.ts";
import { GatewayFolder } from "../../gateway/folder.ts";
import {
  checkTerms,
  DEFAULT_GRANT_LIMITS,
  endOf,
  type Grant,
  type GrantLimits,
  type GrantTerms,
} from "../../gateway/grant.ts";
import { type Role, ROLES } from "../../gateway/roles.ts";
import {
  type Command,
  defineCommand,
  type FlagTable,
  type FlagValues,
  UsageError,
} from "../command.ts";
import { print, printJson, warning } from "../output.ts";
import {
  DIR_FLAG,
  isWildcard,
  parseExpiry,
  parseLimit,
  parsePublicAddress,
  required,
} from "./flags.ts";

function capFlag(limit: keyof GrantLimits, things: string) {
  const help = `the most ${things} at once (default: ${DEFAULT_GRANT_LIMITS[limit]})`;
  return { kind: "value", placeholder: "n", help } as const;
}

const GRANT_FLAGS = {
  ...DIR_FLAG,
  allow: { kind: "list", placeholder: "roles", help: `with commas between: ${ROLES.join(", ")}` },
  wallet: { kind: "value", placeholder: "name", help: "the one wallet that wallet roles reach" },
  expires: {
    kind: "value",
    placeholder: "time",
    help: "when it ends, as 12h, 30d or 2030-01-31T12:00Z (default: never)",
  },
  rate: { kind: "value", placeholder: "n", help: "the most calls a second (default: no limit)" },
  bandwidth: {
    kind: "value",
    placeholder: "MiB",
    help: `the most MiB a second; 0 is no limit (default: ${DEFAULT_GRANT_LIMITS.bandwidth})`,
  },
  maxCalls: capFlag("calls", "open requests"),
  maxWaits: capFlag("waits", "open waits"),
  maxTemplates: capFlag("templates", "block templates"),
  maxConnections: capFlag("connections", "connections"),
  address: {
    kind: "value",
    placeholder: "host:port",
    help: "the address that goes into the URI (default: that of serve)",
  },
} satisfies FlagTable;

function limitsOf(flags: FlagValues<typeof GRANT_FLAGS>): GrantLimits {
  const read = (limit: keyof GrantLimits, flag: string, text?: string, lowest = 1): number =>
    text === undefined ? DEFAULT_GRANT_LIMITS[limit] : parseLimit(flag, text, lowest);
  return {
    rate: read("rate", "rate", flags.rate),
    bandwidth: read("bandwidth", "bandwidth", flags.bandwidth, 0),
    calls: read("calls", "max-calls", flags.maxCalls),
    waits: read("waits", "max-waits", flags.maxWaits),
    templates: read("templates", "max-templates", flags.maxTemplates),
    connections: read("connections", "max-connections", flags.maxConnections),
  };
}

function termsOf(name: string, flags: FlagValues<typeof GRANT_FLAGS>): GrantTerms {
  const roles = required("allow", flags.allow.join(",")).split(",").map((role) => role.trim());
  const terms = {
    name,
    roles: [...new Set(roles)] as Role[],
    wallet: flags.wallet,
    expires: flags.expires === undefined ? undefined : parseExpiry(flags.expires, Date.now()),
    limits: limitsOf(flags),
  };
  try {
    checkTerms(terms);
    return terms;
  } catch (cause) {
    throw new UsageError(messageOf(cause), { cause });
  }
}

/** The address that `serve` has recorded. A wildcard is none that a client could connect to. */
function recordedAddress(folder: GatewayFolder): HostAndPort {
  const { host, port } = folder.readAddress();
  if (!isWildcard(host)) return { host, port };
  const loopback = host.includes(":") ? "::1" : "127.0.0.1";
  warning(
    `the gateway listens on every address, so the URI names ${loopback}. For another machine, ` +
      "give --address, or change the host in the URI",
  );
  return { host: loopback, port };
}

export const grantCommand: Command = defineCommand({
  name: "gateway grant",
  summary: "Make a grant, and print its URI. The URI is a password, and is shown only this once.",
  args: [{ name: "name", help: "what the log and revoke call it" }],
  flags: GRANT_FLAGS,
  examples: [
    "(umask 077; btc gateway grant indexer --dir gateway --allow read > indexer.cap)",
    "btc gateway grant shop --dir gateway --allow wallet-receive --wallet shop --expires 30d",
  ],
  async run({ args: [name], flags }): Promise<void> {
    const folder = new GatewayFolder(required("dir", flags.dir));
    const terms = termsOf(name, flags);
    const address = flags.address === undefined
      ? recordedAddress(folder)
      : parsePublicAddress(flags.address);
    print(await folder.addGrant(terms, address));
  },
});

function rowOf(grant: Grant): string[] {
  const { name, roles, wallet, expires, limits } = grant;
  const isExpired = endOf(grant) <= Date.now();
  return [
    name,
    roles.join(","),
    wallet === undefined ? "-" : printable(JSON.stringify(wallet)),
    limits.rate === 0 ? "-" : `${limits.rate}/s`,
    isExpired ? `expired ${expires}` : expires ?? "never",
  ];
}

function printTable(grants: readonly Grant[]): void {
  if (grants.length === 0) return;
  const rows = [["NAME", "ROLES", "WALLET", "RATE", "EXPIRES"], ...grants.map(rowOf)];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows) {
    print(row.map((cell, column) => cell.padEnd(widths[column])).join("  ").trimEnd());
  }
}

export const listCommand: Command = defineCommand({
  name: "gateway list",
  summary: "List the grants.",
  flags: { ...DIR_FLAG, json: { kind: "switch", help: "print one object a grant" } },
  examples: ["btc gateway list --dir gateway"],
  run({ flags }): Promise<number> {
    const folder = new GatewayFolder(required("dir", flags.dir));
    folder.readAddress();
    let exitCode = 0;
    const grants = folder.grantNames().flatMap((name) => {
      try {
        return folder.readGrant(name) ?? [];
      } catch (error) {
        if (!(error instanceof ConfigError)) throw error;
        warning(error.message);
        exitCode = 1;
        return [];
      }
    });
    if (!flags.json) printTable(grants);
    for (const grant of flags.json ? grants : []) {
      const { digest: _, ...shown } = grant;
      printJson({ ...shown, expired: endOf(grant) <= Date.now() });
    }
    return Promise.resolve(exitCode);
  },
});

export const revokeCommand: Command = defineCommand({
  name: "gateway revoke",
  summary: "End a grant, with all that is open under it.",
  args: [{ name: "name", help: "the grant" }],
  flags: DIR_FLAG,
  examples: ["btc gateway revoke indexer --dir gateway"],
  run: ({ args: [name], flags }) => new GatewayFolder(required("dir", flags.dir)).revoke(name),
});
