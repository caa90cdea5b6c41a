// A grant: who may do what through the gateway, how much, and until when.

import { ConfigError } from "../common/errors.ts";
import { checkInteger } from "../common/options.ts";
import { checkWalletName } from "../rpc/client.ts";
import { isRole, needsWallet, type Role, ROLES } from "./roles.ts";

/** How much a grant may use, with all its clients together. */
export interface GrantLimits {
  /** Calls a second, counting each member of a batch. 0 is no limit. */
  readonly rate: number;
  /** MiB a second of requests and replies. 0 is no limit. */
  readonly bandwidth: number;
  /** Requests that are open at once, not counting waits. */
  readonly calls: number;
  /** Waits that are open at once. */
  readonly waits: number;
  /** Block templates that are held at once. */
  readonly templates: number;
  /** Connections that are open at once. */
  readonly connections: number;
}

export const DEFAULT_GRANT_LIMITS: GrantLimits = {
  rate: 0,
  bandwidth: 64,
  calls: 32,
  waits: 8,
  templates: 16,
  connections: 16,
};

/** What the owner of the node decides about a grant. */
export interface GrantTerms {
  readonly name: string;
  readonly roles: readonly Role[];
  /** The one wallet that the wallet roles reach. */
  readonly wallet?: string;
  /** When the grant ends, in ISO 8601. */
  readonly expires?: string;
  readonly limits: GrantLimits;
}

/** A grant as the folder keeps it. */
export interface Grant extends GrantTerms {
  /** The SHA-256 of its secret, in URL-safe base64. */
  readonly digest: string;
  /** When it was made, in ISO 8601. */
  readonly created: string;
}

/** Refuses a name that could not be that of a file on every system. */
export function checkGrantName(name: string): string {
  if (typeof name === "string" && /^[a-z0-9][a-z0-9._-]{0,63}$/i.test(name)) return name;
  throw new ConfigError(
    "Cannot use that name for a grant: give up to 64 letters, digits, dots, dashes and " +
      "underscores, with a letter or a digit first",
  );
}

function checkRoles({ roles, wallet }: GrantTerms): void {
  if (!Array.isArray(roles) || roles.length === 0 || !roles.every(isRole)) {
    throw new ConfigError(`Cannot use those roles: give one or more of ${ROLES.join(", ")}`);
  }
  const walletRole = roles.find(needsWallet);
  if (walletRole !== undefined && wallet === undefined) {
    throw new ConfigError(`The role ${walletRole} needs --wallet, to name the wallet it reaches`);
  }
  if (walletRole === undefined && wallet !== undefined) {
    throw new ConfigError("Cannot use --wallet without a wallet role");
  }
  if (wallet !== undefined) checkWalletName(wallet);
}

/** Throws a `ConfigError` unless the terms are whole and make sense. */
export function checkTerms(terms: GrantTerms): void {
  const { name, expires, limits } = terms;
  checkGrantName(name);
  checkRoles(terms);
  if (expires !== undefined && (typeof expires !== "string" || Number.isNaN(Date.parse(expires)))) {
    throw new ConfigError("Cannot use that expiry: it is no time");
  }
  for (const key of Object.keys(DEFAULT_GRANT_LIMITS) as (keyof GrantLimits)[]) {
    const mayBeOff = key === "rate" || key === "bandwidth";
    checkInteger(`The limit on ${key}`, limits?.[key], mayBeOff ? 0 : 1);
  }
}

/** When a grant ends, in milliseconds since 1970. */
export function endOf({ expires }: GrantTerms): number {
  return expires === undefined ? Infinity : Date.parse(expires);
}
