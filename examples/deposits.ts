// Keeps the deposits and balances of an exchange in SQLite. Customer number N is given the address
// at index N of a descriptor, which has public keys only.
//   deno run -A examples/deposits.ts DATABASE DESCRIPTOR HEIGHT [flags of bitcoin-cli]
//
// The first run starts after the block at HEIGHT. Later runs resume from the database. Each event
// is stored in one transaction with its cursor, so the program may be killed at any moment, and no
// deposit is lost or credited twice. Run only one of it on a database.

import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { type AddressesEvent, connect, type Network, watchAddresses } from "@btc-toolkit/btc";

/** A deposit is credited when it has so many confirmations. A miner's reward needs 101. */
const CONFIRMATIONS = 6;

/** Never hand out an address that is more than so many indexes beyond the last one paid. */
const GAP = 1000;

const SCHEMA = `
  PRAGMA busy_timeout = 60000; -- This comes first, since a reader may hold a lock already.
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  CREATE TABLE IF NOT EXISTS deposits (
    txid TEXT NOT NULL,
    vout INTEGER NOT NULL,
    customer INTEGER NOT NULL,
    sats INTEGER NOT NULL,
    height INTEGER, -- It is NULL in the mempool.
    is_credited INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (txid, vout)
  ) STRICT;
  CREATE TABLE IF NOT EXISTS balances (
    customer INTEGER PRIMARY KEY,
    sats INTEGER NOT NULL
  ) STRICT;
  CREATE TABLE IF NOT EXISTS position (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    descriptor TEXT NOT NULL,
    network TEXT,
    cursor TEXT NOT NULL
  ) STRICT;
`;

type Position = { descriptor: string; network: Network | null; cursor: string };

const [path, descriptor, startHeight, ...flags] = process.argv.slice(2);
if (!/^\d+$/.test(startHeight ?? "")) {
  console.error("Usage: deposits.ts DATABASE DESCRIPTOR HEIGHT [flags of bitcoin-cli]");
  process.exit(2);
}

const database = new DatabaseSync(path);
database.exec(SCHEMA);
const addDeposit = database.prepare("INSERT INTO deposits VALUES (?, ?, ?, ?, ?, 0)");
const removeDeposit = database.prepare("DELETE FROM deposits WHERE txid = ? AND vout = ?");
const markDeposit = database.prepare(
  "UPDATE deposits SET is_credited = ? WHERE txid = ? AND vout = ?",
);
const addToBalance = database.prepare(
  "INSERT INTO balances VALUES (?, ?) ON CONFLICT DO UPDATE SET sats = sats + excluded.sats",
);
const savePosition = database.prepare("REPLACE INTO position VALUES (1, ?, ?, ?)");

const saved = database.prepare("SELECT * FROM position").get() as Position | undefined;
if (saved !== undefined && saved.descriptor !== descriptor) {
  throw new Error("The database is of another descriptor, whose indexes are other customers");
}
let network = saved?.network ?? undefined;

function saveCursor(cursor: string): void {
  savePosition.run(descriptor, network ?? null, cursor);
}

/** A `spent` event changes nothing here: moving a coin to cold storage takes no customer's money. */
function apply(event: AddressesEvent): void {
  const { type, txid, vout, sats, height, reverted, index: customer } = event;
  if (customer === undefined || event.path !== undefined) {
    throw new Error("The descriptor must have a * and a single path");
  }
  if (type === "received" && reverted) removeDeposit.run(txid, vout);
  if (type === "received" && !reverted) addDeposit.run(txid, vout, customer, sats, height);
  if (type === "settled") {
    // Only a reorg of CONFIRMATIONS blocks or more reverts a credit. Tell a person of that, since
    // the customer may have withdrawn the money.
    markDeposit.run(reverted ? 0 : 1, txid, vout);
    addToBalance.run(customer, reverted ? -sats : sats);
  }
}

await using node = await connect({ flags });
const events = watchAddresses(node, {
  descriptors: [{ desc: descriptor, gap: GAP }],
  from: saved?.cursor ?? Number(startHeight),
  network,
  mempool: true,
  settle: CONFIRMATIONS,
  // This keeps a restart from reading again the blocks that had no event.
  onProgress(progress): void {
    network = progress.network;
    saveCursor(progress.cursor);
  },
  onStatus: (status) => console.error(`The node: ${status.type}`),
});

// An error ends the process, and SQLite then rolls the open transaction back.
for await (const event of events) {
  database.exec("BEGIN IMMEDIATE");
  apply(event);
  saveCursor(event.cursor);
  database.exec("COMMIT");
  const { type, sats, index, reverted } = event;
  console.log(`${reverted ? "reverted " : ""}${type}: ${sats} sats of customer ${index}`);
}
