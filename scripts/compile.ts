// Writes dist/btc and dist/btc-codegen. Arguments go to `deno compile`, as in `--target=…`.

import { linkCodegen, mustRun } from "./command.ts";

// With deno.json, the packages of the tests would be put inside too.
await mustRun(Deno.execPath(), [
  "compile",
  "-A",
  "--no-config",
  "--output=dist/btc",
  ...Deno.args,
  "cli.ts",
]);
linkCodegen((Deno.args.join() || Deno.build.os).includes("windows") ? ".exe" : "");
