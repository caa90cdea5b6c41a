// One of the processes of ./chaos_test.ts. It pays each of its orders, and prints each result.

// It is started again after each kill, so it loads no more than it needs.
import { BtcError } from "../../lib/common/errors.ts";
import { connect } from "../../lib/node/connect.ts";
import { fileJournal } from "../../lib/pay/file_journal.ts";
import { pay } from "../../lib/pay/pay.ts";

const { connection, folder, orders } = JSON.parse(Deno.args[0]);
const journal = fileJournal(folder);
await using wallet = await connect(connection);

for (const { id, address, sats } of orders) {
  while (true) {
    try {
      const outputs = { [address]: BigInt(sats) };
      const { txid, status } = await pay(wallet, { id, outputs, fee_rate: 3, journal });
      console.log(JSON.stringify({ id, txid, status }));
      break;
    } catch (error) {
      if (!(error instanceof BtcError)) throw error;
      console.log(JSON.stringify({ id, error: error.name, message: error.message }));
      await new Promise((resolve) => setTimeout(resolve, 300));
    }
  }
}
