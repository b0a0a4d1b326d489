// What the devices saw, and the rules that it must obey.

/**
 * Each commit of a device adds 1 to its own mark, `marks/DEVICE-SEQUENCE`, and to the device's counter. So a lost
 * commit leaves no mark, a doubled one leaves a mark of 2, and half of one leaves the counter out of step.
 */
export function changesOf(device, sequence) {
  return [
    { op: "UPSERT", collection: "marks", id: `${device}-${sequence}`, increment: { n: 1 } },
    { op: "UPSERT", collection: "counters", id: device, increment: { n: 1 } },
  ];
}

/**
 * `history` has acknowledgements `{type: "ack", device, container, sequence, revision}` and complete pages
 * `{type: "page", device, container, revision, marks}`, in the order seen. `stored` (by container) and `replicas` (by
 * device) are the final copies, each mapping "collection/id" to its n. Returns one line for each violation.
 */
export function checkHistory({ history, stored, replicas }) {
  const violations = [];
  const latest = new Map();
  const owners = new Map();
  const acknowledged = new Map();
  for (const { type, device, container, sequence, revision, marks } of history) {
    const before = latest.get(`${type} ${device}`) ?? 0;
    if (revision < before) violations.push(`went back: ${device}'s ${type} had revision ${revision} after ${before}`);
    latest.set(`${type} ${device}`, revision);
    if (type === "page") {
      // Every commit makes one mark, so a copy at revision r has exactly r.
      if (marks !== revision) violations.push(`incomplete: ${device} had ${marks} marks at revision ${revision}`);
      continue;
    }
    const commit = `${device}-${sequence}`;
    const n = stored[container][`marks/${commit}`];
    if (n === undefined) violations.push(`lost: ${commit} was acknowledged`);
    else if (n !== 1) violations.push(`applied twice: ${commit} counts ${n}`);
    const owner = owners.get(`${container} ${revision}`);
    if (owner) violations.push(`revision reused: ${owner} and ${commit} both got ${revision}`);
    owners.set(`${container} ${revision}`, commit);
    acknowledged.set(device, { container, count: (acknowledged.get(device)?.count ?? 0) + 1 });
  }
  for (const [device, { container, count }] of acknowledged) {
    const counted = stored[container][`counters/${device}`];
    if (counted !== count) violations.push(`miscounted: ${device} made ${count} commits and counts ${counted}`);
  }
  for (const [device, { container, records }] of Object.entries(replicas)) {
    const keys = new Set([...Object.keys(records), ...Object.keys(stored[container])]);
    const differing = [...keys].filter((key) => records[key] !== stored[container][key]);
    if (differing.length > 0)
      violations.push(`diverged: ${device} differs in ${differing.length} records, such as ${differing[0]}`);
  }
  return violations;
}
