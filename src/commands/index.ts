import { CommandTable } from "../engine/command-table.js";
import { acl } from "./acl/index.js";
import { arrays } from "./arrays/index.js";
import { bitmaps } from "./bitmaps/index.js";
import { client } from "./connection/client.js";
import { connection } from "./connection/connection.js";
import { clientTracking } from "./connection/tracking.js";
import { ft } from "./ft/ft.js";
import { geo } from "./geo/index.js";
import { hashExpiry } from "./hashes/expiry.js";
import { hashes } from "./hashes/hashes.js";
import { hyperloglogs } from "./hyperloglogs/hyperloglogs.js";
import { json } from "./json/index.js";
import { dump } from "./keys/dump.js";
import { expiry } from "./keys/expiry.js";
import { keys } from "./keys/keys.js";
import { keyListing } from "./keys/listing.js";
import { object } from "./keys/object.js";
import { sorting } from "./keys/sort.js";
import { lists } from "./lists/lists.js";
import { listPops } from "./lists/pops.js";
import { pubsub } from "./pubsub/pubsub.js";
import { functions } from "./scripting/functions.js";
import { scripting } from "./scripting/scripts.js";
import { search } from "./search/search.js";
import { backup } from "./server/backup.js";
import { config } from "./server/config.js";
import { diagnostics } from "./server/diagnostics.js";
import { information } from "./server/info.js";
import { introspection } from "./server/introspection.js";
import { keyspaces } from "./server/keyspaces.js";
import { latency } from "./server/latency.js";
import { memory } from "./server/memory.js";
import { persistence } from "./server/persistence.js";
import { shutdown } from "./server/shutdown.js";
import { setAlgebra } from "./sets/algebra.js";
import { sets } from "./sets/sets.js";
import { sortedSets } from "./sorted-sets/index.js";
import { streams } from "./streams/index.js";
import { counters } from "./strings/counters.js";
import { strings } from "./strings/strings.js";
import { substrings } from "./strings/substrings.js";
import { transactions } from "./transactions/transactions.js";
import { vectors } from "./vectors/vectors.js";
import { vectorIndexes } from "./vectors/vindex.js";

export const COMMANDS = new CommandTable([
  // Every family of commands, one a line.
  strings,
  counters,
  substrings,
  hashes,
  hashExpiry,
  lists,
  listPops,
  sets,
  setAlgebra,
  sorting,
  keys,
  keyListing,
  expiry,
  object,
  dump,
  persistence,
  backup,
  keyspaces,
  acl,
  streams,
  sortedSets,
  geo,
  bitmaps,
  hyperloglogs,
  transactions,
  scripting,
  functions,
  pubsub,
  connection,
  client,
  clientTracking,
  diagnostics,
  latency,
  memory,
  shutdown,
  json,
  arrays,
  vectors,
  vectorIndexes,
  search,
  ft,
  information,
  introspection,
  config,
]);
