module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testTimeout: 240_000,
  // The tests start processes and servers of their own.
  maxWorkers: 2,
  testEnvironment: '<rootDir>/test/support/environment.js',
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  transform: { '\\.(ts|js|mjs)$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  // These are published as ES modules only.
  transformIgnorePatterns: [
    '/node_modules/(?!.*(string-width|strip-ansi|ansi-regex|get-east-asian-width|fast-png|iobuffer|hyparquet|hyparquet-compressors|hysnappy)/)',
  ],
  moduleNameMapper: {
    '^vio-report-page$': '<rootDir>/dist/report-page.js',
    '^tar-stream/headers$': '<rootDir>/node_modules/tar-stream/headers.js',
  },
};
