// Writes dist/btc and dist/btc-codegen. Arguments go to `deno compile`, as in `--target=…`.

import { linkCodegen, mustRun } from "./command.ts";

// Without deno.json, Deno follows the lazy imports too, and puts in only what they reach.
await mustRun(Deno.execPath(), [
  "compile",
  "-A",
  "--no-config",
  "--output=dist/btc",
  ...Deno.args,
  "cli.ts",
]);
linkCodegen((Deno.args.join() || Deno.build.os).includes("windows") ? ".exe" : "");
