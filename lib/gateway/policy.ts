// Decides whether a grant allows a request. As with Core's whitelist, one barred call refuses its
// whole batch, and then nothing of it runs.

import { printable } from "../common/text.ts";
import type { Grant } from "./grant.ts";
import { Refusal } from "./refusal.ts";
import { argumentsOf, type ClientCall } from "./request.ts";
import { isWalletMethod, methodsOf, roleWith } from "./roles.ts";

/** Core's own names are shorter. A longer one is not repeated in a message. */
const MAX_METHOD_LENGTH = 48;
/**
 * The most that the length of a descriptor times the count of its addresses may be. It allows over
 * 10,000 addresses of one key, and fewer of a large multisig, each of whose keys must be derived.
 */
const MAX_DERIVATION_COST = 2_000_000;

function barredMethod(method: string): Refusal {
  const role = roleWith(method);
  const name = method.length > MAX_METHOD_LENGTH ? "that method" : printable(method);
  const remedy = role ? `it needs the role ${role}` : "no role of a gateway does";
  return new Refusal("forbidden", `The grant does not allow ${name}: ${remedy}`);
}

/** The node would take minutes over the million addresses that it allows in one call. */
function checkDerivation(call: ClientCall): void {
  const args = argumentsOf(call, ["descriptor", "range", "options"]);
  if (args === undefined) {
    throw new Refusal("invalid", "The parameters are not those of deriveaddresses");
  }
  const [descriptor, range = 0] = args;
  const [first, last] = Array.isArray(range) ? range : [0, range];
  // The node refuses any other type before it derives anything.
  if (typeof descriptor !== "string" || typeof first !== "number" || typeof last !== "number") {
    return;
  }
  const most = Math.floor(MAX_DERIVATION_COST / descriptor.length);
  if (last - first + 1 <= most) return;
  const message = `The gateway derives at most ${most} addresses of this descriptor in one call`;
  throw new Refusal("forbidden", message);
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
      if (call.method === "deriveaddresses") checkDerivation(call);
    }
  }

  /** The wallet that the node is told for these calls. */
  walletFor(calls: readonly ClientCall[]): string | undefined {
    return calls.some(({ method }) => isWalletMethod(method)) ? this.#wallet : undefined;
  }
}
