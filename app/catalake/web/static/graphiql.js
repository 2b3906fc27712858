"use strict";

const example = `# Ctrl-Enter runs the query, and Ctrl-Space completes a name.
# The book at the top left describes every field.
{
  records(sort: NEWEST, first: 5) {
    totalCount
    facets {
      resourceTypes(first: 3) { name count }
    }
    nodes {
      name
      publicationYear
      creators { name }
      relations(first: 3) {
        nodes { type direction record { name } }
      }
    }
  }
}
`;

const fetcher = GraphiQL.createFetcher({ url: location.pathname, enableIncrementalDelivery: false });

ReactDOM.createRoot(document.getElementById("graphiql")).render(
  React.createElement(GraphiQL, { fetcher, defaultQuery: example }),
);
