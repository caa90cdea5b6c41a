// Our configuration makes a dynamic import need read permission, unless the file is loaded already.
// A test file that makes a key outside `testWith` imports this, and so runs with no permission.

import "../../lib/capnp/vat/key_file.ts";
import "../../lib/runtime/tls.ts";
