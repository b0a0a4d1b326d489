// Lets the tests mount small trees, and counts each component's renders.
import { Component, memo, StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { connect, memoryStorage } from "tidemark/client";
import * as hooks from "tidemark/react";

const {
  TidemarkProvider,
  useBadge,
  useConflicts,
  useConnection,
  useCount,
  useDraft,
  useEntries,
  useQuery,
  useRecord,
  useRecordIds,
  useRejections,
  useSyncStatus,
} = hooks;

const renders: string[] = [];

function probe(name: string, value: unknown) {
  renders.push(name);
  return <p id={name}>{String(value)}</p>;
}

const Row = memo(({ id }) => probe(`row-${id}`, useRecord("todos", id)?.title));
const RowBadge = memo(({ id }) => probe(`badge-${id}`, useBadge({ collection: "todos", id })));
const Item = memo(({ item }) => probe(`item-${item.id}`, item.title));
const Count = () => probe("count", useCount("todos", { where: { done: false } }));
const Connection = () => probe("connection", useConnection().state);
const Pending = () => probe("pending", useSyncStatus("pending"));
const Conflicts = () =>
  probe(
    "conflicts",
    useConflicts().map(({ lost, kept }) => `${lost}/${kept}`),
  );
const Rejections = () =>
  probe(
    "rejections",
    useRejections().map(({ code }) => code),
  );

function List() {
  const ids = useRecordIds("todos");
  return (
    <>
      {probe("list", ids)}
      {ids.map((id) => (
        <div key={id}>
          <Row id={id} />
          <RowBadge id={id} />
        </div>
      ))}
    </>
  );
}

function Done() {
  const { items } = useQuery("todos", { where: { done: true } });
  return (
    <>
      {probe("done", items.length)}
      {items.map((item) => (
        <Item key={item.id} item={item} />
      ))}
    </>
  );
}

function Found({ query }) {
  const { items, loading } = useQuery("todos", query);
  return probe("found", loading ? "loading" : items.map(({ id }) => id));
}

function Form({ id }) {
  const draft = useDraft("todos", id);
  window.draft = draft;
  return probe("form", `${draft.values?.title} ${draft.values?.done} ${draft.dirty ? "dirty" : "clean"}`);
}

class Boundary extends Component {
  state = {};
  static getDerivedStateFromError = (error) => ({ error });
  render() {
    return this.state.error ? probe("error", this.state.error.message) : this.props.children;
  }
}

const TREES = {
  all: () => (
    <>
      <List />
      <Done />
      <Count />
      <Connection />
      <Pending />
      <Conflicts />
      <Rejections />
    </>
  ),
  found: Found,
  form: Form,
  entries: () => probe("entries", [...useEntries("ui.")]),
  nothing: () => null,
};

const root = createRoot(document.getElementById("root"), { onCaughtError() {} });

Object.assign(window, {
  renders,
  newClient: (options) => connect({ storage: memoryStorage(), autoStart: false, ...options }),
  mount(tree, provider, props = {}) {
    const Tree = TREES[tree];
    const content = <Tree {...props} />;
    root.render(
      <StrictMode>
        <Boundary>{provider ? <TidemarkProvider {...provider}>{content}</TidemarkProvider> : content}</Boundary>
      </StrictMode>,
    );
  },
});
