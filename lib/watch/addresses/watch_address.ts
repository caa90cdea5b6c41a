import { checkNetwork } from "../start.ts";
import { openStream, type Stream, type Watchable } from "../stream.ts";
import type { Watch } from "../watch.ts";
import { BranchUsage } from "./branch.ts";
import { ADDRESS_OPTIONS, checkAddressOptions } from "./options.ts";
import { Pasts } from "./pasts.ts";
import { positionOfOne } from "./positions.ts";
import { scriptOf } from "./targets.ts";
import { AddressTracker } from "./tracker.ts";
import type { AddressEvent, AddressWatchOptions } from "./types.ts";
import { Watchlist } from "./watchlist.ts";

async function* addressEvents(
  watch: Watch,
  target: string | Uint8Array,
  given: AddressWatchOptions,
): AsyncIterable<AddressEvent> {
  // One object may hold the options of several functions, and this one has no `settled` event.
  const options = { ...given, settle: undefined };
  const cursor = checkAddressOptions(options);
  const network = await checkNetwork(watch.source.chain, options.network) ?? options.network;
  const script = scriptOf(target, network);
  const position = positionOfOne(script, cursor);
  const usage = new BranchUsage(position.log);
  const list = new Watchlist(usage);
  list.list(script);
  const from = cursor?.block ?? options.from;
  const pasts = new Pasts(position.log);
  const setup = { options, from, network, position, usage, list, pasts };
  const tracker = new AddressTracker(watch, setup);
  for await (const event of tracker.events()) {
    const { address: _address, script: _script, coinbase: _coinbase, ...rest } = event;
    yield rest as AddressEvent;
  }
}

/**
 * Yields each coin that an address or a script (bytes, or hex) receives or spends, coins from
 * before `from` included. It needs no wallet and no index. Adding up the events gives the balance's
 * change. For more than one address, use {@linkcode watchAddresses}.
 *
 * @example Keep the change of an address's balance
 * ```ts needs-node
 * import { connect, watchAddress } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * let change = 0n;
 * for await (const { type, sats, reverted } of watchAddress(node, Deno.args[0])) {
 *   const gain = type === "received" ? sats : -sats;
 *   change += reverted ? -gain : gain;
 *   console.log(change);
 * }
 * ```
 */
export function watchAddress(
  node: Watchable,
  target: string | Uint8Array,
  options: AddressWatchOptions = {},
): Stream<AddressEvent> {
  return openStream(
    node,
    options,
    ADDRESS_OPTIONS,
    (watch) => addressEvents(watch, target, options),
  );
}
