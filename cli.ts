/**
 * The `btc` command. Install it with `deno install -g -A --name btc jsr:@btc-toolkit/btc/cli`.
 *
 * @module
 */

import { main } from "./lib/cli/main.ts";

if (import.meta.main) Deno.exit(await main(Deno.args));
