import { isHash } from "../../bitcoin/hash.ts";
import { abortable, sleep } from "../../common/async.ts";
import { ConfigError } from "../../common/errors.ts";
import { checkInteger, checkOptionNames, type OptionNames } from "../../common/options.ts";
import { type ChainSource, ORIGIN } from "../../sources/source.ts";
import { checkNetwork, checkNotPruned } from "../start.ts";
import { openStreamWithWatch, type Watchable } from "../stream.ts";
import type { Watch } from "../watch.ts";
import { type Branch, BranchUsage } from "./branch.ts";
import { ADDRESSES_OPTIONS, checkAddressOptions } from "./options.ts";
import { Pasts } from "./pasts.ts";
import { adoptCursorOfOne, positionOfMany } from "./positions.ts";
import { checkDescriptors, TargetReader } from "./targets.ts";
import { AddressTracker } from "./tracker.ts";
import type {
  AddAddressesOptions,
  AddressesEvent,
  AddressesStream,
  AddressesWatchOptions,
} from "./types.ts";
import { Watchlist } from "./watchlist.ts";

const ADD_OPTIONS: OptionNames<AddAddressesOptions> = { from: true, signal: true };

/** A stream whose addresses have been read. */
interface OpenStream {
  watch: Watch;
  reader: TargetReader;
  usage: BranchUsage;
  list: Watchlist;
  pasts: Pasts;
  tracker: AddressTracker;
}

/** A descriptor that is watched already takes on a higher `gap` or `next_index`. */
function widen(branches: Branch[], usage: BranchUsage, list: Watchlist, pasts: Pasts): void {
  for (const branch of branches) {
    usage.widen(branch);
    list.noteWidened(branch);
    for (const past of pasts.all) past.list.noteWidened(branch);
  }
}

async function open(watch: Watch, options: AddressesWatchOptions): Promise<OpenStream> {
  const cursor = checkAddressOptions(options);
  const descriptors = checkDescriptors(options.descriptors);
  const network = await checkNetwork(watch.source.chain, options.network) ?? options.network;
  const position = positionOfMany(cursor);
  const reader = new TargetReader(watch, network);
  const usage = new BranchUsage(position.log);
  const list = new Watchlist(usage);
  const others = await reader.readAddresses(list, options.addresses ?? [], "addresses");
  const pasts = new Pasts(position.log);
  await pasts.restore(reader, usage);
  const isWanted = (branch: Branch): boolean => !pasts.hasBranch(branch);
  widen(
    await reader.readDescriptors(list, [...descriptors, ...others], isWanted),
    usage,
    list,
    pasts,
  );
  adoptCursorOfOne(position, cursor, list);
  const from = cursor?.block ?? options.from;
  const setup = { options, from, network, position, usage, list, pasts };
  const tracker = new AddressTracker(watch, setup);
  return { watch, reader, usage, list, pasts, tracker };
}

async function heightOfHash(chain: ChainSource, hash: string): Promise<number> {
  if (hash === ORIGIN.hash) return ORIGIN.height;
  const block = await chain.find(hash);
  if (block !== null && await chain.hashAt(block.height) === hash) return block.height;
  throw new ConfigError(`Cannot add from the block ${hash}: it is not on the node's chain`);
}

/** The height after which a past starts. A start that would later end the stream is refused now. */
async function startOfPast(chain: ChainSource, from: number | string): Promise<number> {
  if (typeof from !== "number" && !isHash(from)) {
    throw new ConfigError("from must be a height, or a block hash of 64 hex digits");
  }
  const height = typeof from === "number"
    ? checkInteger("from", from, -1)
    : await heightOfHash(chain, from.toLowerCase());
  const tip = await chain.tip();
  if (height > tip.height && height > (await chain.headerHeight() ?? -1)) {
    throw new ConfigError(`Cannot add from height ${height}: the tip is at ${tip.height}`);
  }
  await checkNotPruned(chain, { height });
  return height;
}

async function add(
  { watch, reader, usage, list, pasts, tracker }: OpenStream,
  targets: Iterable<unknown> | AsyncIterable<unknown>,
  options: AddAddressesOptions,
): Promise<number> {
  const isNew = (branch: Branch): boolean => !list.hasBranch(branch) && !pasts.hasBranch(branch);
  const given = new Watchlist(usage);
  const descriptors = await reader.readAddresses(given, targets, "targets");
  const givenBranches = await reader.readDescriptors(given, descriptors, isNew);
  const { from } = options;
  const height = from === undefined ? undefined : await startOfPast(watch.source.chain, from);
  // An event that is on its way arrives first, so each later one has the past in its cursor.
  if (height !== undefined) await sleep(0, watch.signal);
  watch.signal.throwIfAborted();
  options.signal?.throwIfAborted();

  // Nothing below waits, so neither the stream nor another `add` sees a part of this one.
  const destination = height === undefined ? list : new Watchlist(usage);
  const branches = given.branches.filter(isNew);
  let count = new Set(branches.map(({ descriptor }) => descriptor)).size;
  for (const script of given.listed()) {
    if (tracker.matcher.ownerOf(script) !== undefined) continue;
    destination.list(script);
    count++;
  }
  for (const branch of branches) destination.copyBranch(branch, given);
  if (height !== undefined && count > 0) tracker.addPast(destination, height);
  widen(givenBranches, usage, list, pasts);
  return count;
}

/**
 * Yields each coin that any of these addresses, scripts and descriptors receives or spends. It needs
 * no wallet and no index, and reads a block once however many they are.
 *
 * @example Credit deposits at six confirmations
 * ```ts needs-node
 * import { connect, watchAddresses } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const deposits = watchAddresses(node, {
 *   addresses: ["bc1qar0srrr7xfkvy5l643lydnw9re59gtzzwf5mdq"],
 *   from: localStorage.getItem("cursor") ?? undefined,
 *   settle: 6,
 * });
 * for await (const { type, address, sats, reverted, cursor } of deposits) {
 *   if (type === "settled") console.log(address, reverted ? -sats : sats);
 *   localStorage.setItem("cursor", cursor);
 * }
 * ```
 */
export function watchAddresses(
  node: Watchable,
  options: AddressesWatchOptions = {},
): AddressesStream {
  // Whichever comes first of `next()` and `add()` reads the addresses.
  let opening: Promise<OpenStream> | undefined;
  function opened(watch: Watch): Promise<OpenStream> {
    // It starts a moment later, since its first request runs interceptors, which may call `add`.
    return opening ??= Promise.resolve().then(() => open(watch, options));
  }

  async function* events(watch: Watch): AsyncIterable<AddressesEvent> {
    const { tracker } = await opened(watch);
    yield* tracker.events();
  }

  const { stream, startWatch } = openStreamWithWatch(node, options, ADDRESSES_OPTIONS, events);
  return Object.assign(stream, {
    async add(
      targets: Iterable<unknown> | AsyncIterable<unknown>,
      addOptions: AddAddressesOptions = {},
    ): Promise<number> {
      checkOptionNames(addOptions, ADD_OPTIONS);
      addOptions.signal?.throwIfAborted();
      const adding = opened(startWatch()).then((state) => add(state, targets, addOptions));
      return await abortable(adding, addOptions.signal);
    },
  });
}
