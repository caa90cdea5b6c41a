// Decides whether a grant allows a request. As with Core's whitelist, one barred call refuses its
// whole batch, and then nothing of it runs.

import { printable } from "../common/text.ts";
import { checkDescriptorCost } from "./descriptor_cost.ts";
import type { Grant } from "./grant.ts";
import { Refusal } from "./refusal.ts";
import type { ClientCall } from "./request.ts";
import { isWalletMethod, methodsOf, roleWith } from "./roles.ts";

/** Core's own names are shorter. A longer one is not repeated in a message. */
const MAX_METHOD_LENGTH = 48;
const KIB = 2 ** 10;
const MIB = 2 ** 20;
/** The largest request, of JSON-RPC or of Mining. It has room for a whole block in hex. */
const MAX_REQUEST_BYTES = 9 * MIB;
/** The node's reply to a call that decodes something can be 30 times as large as the call. */
const MAX_CALL_BYTES = 2 * MIB;
/** The wallet keeps the label of each new address for ever, on the disk and in memory. */
const MAX_NEW_ADDRESS_BYTES = KIB;
/** The methods that may carry as much as a whole block. Their replies are small. */
const CARRIERS: ReadonlySet<string> = new Set([
  "getblocktemplate",
  "sendrawtransaction",
  "submitblock",
  "submitpackage",
  "testmempoolaccept",
]);

function barredMethod(method: string): Refusal {
  const role = roleWith(method);
  const name = method.length > MAX_METHOD_LENGTH ? "that method" : printable(method);
  const remedy = role ? `it needs the role ${role}` : "no role of a gateway does";
  return new Refusal("forbidden", `The grant does not allow ${name}: ${remedy}`);
}

function checkSize(what: string, size: number, most: number): void {
  if (size <= most) return;
  const limit = most < MIB ? `${most / KIB} KiB` : `${most / MIB} MiB`;
  throw new Refusal("tooLarge", `${what} is over the gateway's limit of ${limit}`);
}

/** Throws if a request of so many bytes is larger than any grant allows. */
export function checkRequestSize(size: number): void {
  checkSize("The request", size, MAX_REQUEST_BYTES);
}

function checkCallSize({ method, text }: ClientCall): void {
  if (CARRIERS.has(method)) return;
  const most = method === "getnewaddress" ? MAX_NEW_ADDRESS_BYTES : MAX_CALL_BYTES;
  checkSize(`The call of ${method}`, text.length, most);
}

/**
 * On Knots, `sendrawtransaction` takes a list of the mempool's rules to ignore. It is found in more
 * than one position, and no other parameter is a list, so a list is refused wherever it stands.
 */
function checkMempoolRules({ method, params }: ClientCall): void {
  if (method !== "sendrawtransaction") return;
  const given = JSON.parse(params);
  const { args = [], ...named } = Array.isArray(given) ? { args: given } : given;
  const values: unknown[] = [args, Object.values(named)].flat();
  if (!values.some((value) => Array.isArray(value) && value.length > 0)) return;
  throw new Refusal("forbidden", "No grant allows sendrawtransaction with ignore_rejects");
}

/** What one grant allows. */
export class Policy {
  readonly #methods: ReadonlySet<string>;
  readonly #wallet: string | undefined;

  constructor({ roles, wallet }: Pick<Grant, "roles" | "wallet">) {
    this.#methods = methodsOf(roles);
    this.#wallet = wallet;
  }

  /**
   * Throws unless every call is allowed. `meantWallet` is the one that the client has named. It is
   * only compared, so that a payment meant for another wallet is not made from the grant's.
   */
  check(calls: readonly ClientCall[], meantWallet: string | undefined): void {
    const mayUseWallet = this.#wallet !== undefined &&
      (meantWallet === undefined || meantWallet === this.#wallet);
    for (const call of calls) {
      if (!this.#methods.has(call.method)) throw barredMethod(call.method);
      if (!mayUseWallet && isWalletMethod(call.method)) {
        const name = printable(JSON.stringify(this.#wallet ?? null));
        throw new Refusal("forbidden", `The grant reaches only the wallet ${name}`);
      }
      checkCallSize(call);
      checkMempoolRules(call);
      checkDescriptorCost(call);
    }
  }

  /** The wallet that the node is told for these calls. */
  walletFor(calls: readonly ClientCall[]): string | undefined {
    return calls.some(({ method }) => isWalletMethod(method)) ? this.#wallet : undefined;
  }
}
