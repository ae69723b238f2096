// The suites to run while working. They start no server or browser, and leave out the slow fault and crowd tests.
const QUICK = ['snapshot/*', 'values/*', 'query/*', 'compare/*', 'store/format', 'library'];

module.exports = {
  ...require('./jest.config'),
  testMatch: QUICK.map((name) => `<rootDir>/test/${name}.test.ts`),
};
