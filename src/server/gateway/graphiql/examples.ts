/** The tabs that GraphiQL opens with. Each runs as it is, from left to right, and fits a narrow editor. */
export const EXAMPLES: readonly string[] = [
  `# Welcome to Tidemark. Press the play button
# to open the container "demo" and add a record.
mutation Write {
  openContainer(input: { alias: "demo" }) {
    id
  }
  createRecord(
    container: "demo"
    collection: "todos"
    data: { title: "Milk", done: false }
  ) {
    record {
      id
      data
      _version
    }
  }
}
`,
  `# Run Write once, then leave this running.
# Press "Open a second tab" above, and
# run Write there: each record arrives here.
subscription Watch {
  changes(container: "demo") {
    items {
      id
      data
      _version
      _deleted
    }
    revision
  }
}
`,
  `# A device's first sync. Give the cursor to
# deltaSync to get only what changed since.
query Sync {
  baseSync(container: "demo") {
    items {
      collection
      id
      data
      _version
    }
    cursor
    hasMore
  }
}
`,
  `# A commit applies all of its changes or none.
# Increments never conflict.
mutation Count {
  commit(
    container: "demo"
    changes: [
      {
        op: UPSERT
        collection: "counters"
        id: "clicks"
        increment: { n: 1 }
      }
    ]
  ) {
    revision
    results {
      record {
        data
      }
    }
  }
}
`,
];
