function test_delays()
% Run it without the control package, so that ss is the class in this folder.
want = sparselqr(ss(), 'Budget', 3);
for name = {'InputDelay', 'OutputDelay', 'IODelay', 'InternalDelay'}
    late = ss();
    late.(name{1}) = [0; 0.3];
    message = '';
    try
        sparselqr(late, 'Budget', 3);
    catch failure
        message = failure.message;
    end
    assert(~isempty(strfind(message, ['''Ignore'', ''' name{1} ''''])), 'for %s: %s', name{1}, message);
    assert(sparselqr(late, 'Budget', 3, 'Ignore', name{1}), want);
end

% Under a sampled controller, the object's InputDelay is designed for, also in a list.
warning('error', 'sparselqr:warning');
warning('off', 'sparselqr:robustness');
late = ss();
late.InputDelay = [0.05; 0.05];
sampled = {'Sample', 0.1, 'Budget', 3};
[K, design] = sparselqr(late, sampled{:});
assert(K, sparselqr(ss(), 'Delay', 0.05, sampled{:}));
assert(norm(K - sparselqr(ss(), sampled{:})) > 0.01);
assert(sparselqr('check', late, 'Gain', design, sampled{:}), K);
later = ss();
later.InputDelay = [0.15; 0.15];
assert(sparselqr({late, later}, 'Common', true, sampled{:}), sparselqr(ss(), 'Delay', [0.05 0.15], sampled{:}));

[array, other] = deal(ss());
other.a = [0 1; 1 0];
array.pages = {ss(); other};
assert(sparselqr(array, 'Common', true, 'Budget', 3), sparselqr({ss(), other}, 'Common', true, 'Budget', 3));
disp('delays passed');
end
