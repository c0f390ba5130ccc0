classdef ss
    % Stands in for MATLAB's ss, which has delays and arrays where Octave's has neither.
    properties
        a = [0.1 1; -2 -0.3];
        b = [1 0.2; -0.7 3];
        e = [];
        Ts = 0;
        StateName = {''; ''};
        InputName = {''; ''};
        InputDelay = [0; 0];
        OutputDelay = [0; 0];
        IODelay = zeros(2);
        InternalDelay = zeros(0, 1);
        pages = {}; % the models of an array
    end
    methods
        function sizes = size(sys)
            sizes = [2, 2];
            if ~isempty(sys.pages)
                sizes = [sizes, size(sys.pages)];
            end
        end
        function value = subsref(sys, index)
            if strcmp(index(1).type, '()')
                value = sys.pages{index.subs{3}};
            else
                value = sys.(index.subs);
            end
        end
        function value = get(sys, name)
            value = sys.(name);
        end
    end
end
