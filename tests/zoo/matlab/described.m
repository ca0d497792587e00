function out = described(x)
% The same JSON as `described` in running.py gives.
kind = class(x);
items = {};
if isa(x, 'function_handle')
elseif iscell(x)
    items = cellfun(@described, x(:)', 'UniformOutput', false);
elseif isstruct(x)
    for i = 1:numel(x)
        pairs = cellfun(@(f) ['["' f '",' described(x(i).(f)) ']'], fieldnames(x)', 'UniformOutput', false);
        items{i} = ['[' strjoin(pairs, ',') ']'];
    end
elseif ~ischar(x)
    numbers = double(x(:).');
    if iscomplex(x), kind = 'complex'; numbers = [real(numbers) imag(numbers)]; end
    items = arrayfun(@(y) lower(sprintf('%.13g', y)), numbers, 'UniformOutput', false);
    items = regexprep(regexprep(items, '^na$', 'nan'), '^(nan|-?inf)$', '"$1"');
end
body = ['[' strjoin(items, ',') ']'];
if ischar(x), body = ['"' repmat('\\u%04x', 1, numel(x)) '"']; body = sprintf(body, double(x)); end
out = ['["' kind '",[' strjoin(arrayfun(@num2str, size(x), 'UniformOutput', false), ',') '],' body ']'];
end
